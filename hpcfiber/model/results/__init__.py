"""What came of a case."""
