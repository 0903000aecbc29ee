"""What a case asks for at a given resolution: one pass through the fiber, or a cavity's settled state."""
