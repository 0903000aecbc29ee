"""The numbers that sum up one mode of a field. Each is a function of a `ModeField`, and is listed here."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hpcfiber.model.measures import spectral, temporal
from hpcfiber.model.measures.mode_field import ModeField


class Measure(NamedTuple):
    unit: str
    compute: Callable[[ModeField], float]
    without_light: float = math.nan
    digits: int = 5  # in tables


MEASURES = {
    "peak_power": Measure("W", temporal.peak_power, without_light=0.0),
    "peak_time": Measure("s", temporal.peak_time),
    "energy": Measure("J", temporal.energy, without_light=0.0),
    "centroid": Measure("s", temporal.centroid),
    "rms_width": Measure("s", temporal.rms_width),
    "fwhm": Measure("s", temporal.fwhm),
    "spectral_centroid": Measure("Hz", spectral.centroid, digits=7),
    "spectral_width": Measure("Hz", spectral.width),
}


def measure(field: ModeField) -> list[float]:
    """The measures in the order of MEASURES."""
    has_light = field.in_time.peak > 0
    return [each.compute(field) if has_light else each.without_light for each in MEASURES.values()]
