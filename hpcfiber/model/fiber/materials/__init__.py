"""The glasses that geometries are made of."""
