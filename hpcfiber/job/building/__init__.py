"""Building cases from values that are already in SI. Nothing here reads text."""
