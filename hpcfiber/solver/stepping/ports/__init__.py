"""What happens to the light at a row of places within a segment, rather than all along it."""
