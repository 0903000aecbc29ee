"""Measures of the spectrum over optical frequency."""

from hpcfiber.model.measures.mode_field import ModeField


def centroid(field: ModeField) -> float:
    return field.in_frequency.mean_and_spread[0]


def width(field: ModeField) -> float:
    return field.in_frequency.mean_and_spread[1]
