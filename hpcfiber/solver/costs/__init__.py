"""The time and the memory that a case will take."""
