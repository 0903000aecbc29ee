"""Advancing the equation along the fiber: the methods, and where their steps begin and end."""
