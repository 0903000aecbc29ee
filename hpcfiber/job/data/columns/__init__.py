"""Finding the quantities in a sheet: which column holds each, in which unit, and which rows count."""
