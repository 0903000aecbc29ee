"""The numbers that sum up one mode of a field. Each is a function of a `ModeField`, and is listed here."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from hpcfiber.model.measures import spectral, temporal
from hpcfiber.model.measures.mode_field import ModeField
from hpcfiber.model.measures.parts import in_band, in_gate
from hpcfiber.model.measures.readings import units_of_readings


class Measure(NamedTuple):
    unit: str
    compute: Callable[[ModeField], float]
    without_light: float = math.nan
    digits: int = 5  # in tables
    takes_level: bool = False


MEASURES = {
    "peak_power": Measure("W", temporal.peak_power, without_light=0.0),
    "peak_time": Measure("s", temporal.peak_time),
    "energy": Measure("J", temporal.energy, without_light=0.0),
    "centroid": Measure("s", temporal.centroid),
    "rms_width": Measure("s", temporal.rms_width),
    "fwhm": Measure("s", temporal.fwhm),
    "spectral_centroid": Measure("Hz", spectral.centroid, digits=7),
    "spectral_width": Measure("Hz", spectral.width),
    "interpolated_peak_power": Measure("W", temporal.interpolated_peak_power, without_light=0.0),
    "interpolated_peak_time": Measure("s", temporal.interpolated_peak_time),
    "spectral_fwhm": Measure("Hz", spectral.fwhm),
    "time_bandwidth_product": Measure("", spectral.time_bandwidth_product, digits=4),
    "transform_limited_fwhm": Measure("s", spectral.transform_limited_fwhm),
    "short_edge": Measure("m", spectral.short_edge, digits=6, takes_level=True),
    "long_edge": Measure("m", spectral.long_edge, digits=6, takes_level=True),
    "spectral_span": Measure("Hz", spectral.span, takes_level=True),
}
FIRST_MEASURES = tuple(MEASURES)[:8]  # whose columns stand in the middle of a table; later ones come at its end
_ROUND_OFF = 1e-26  # of the whole field's peak power


@dataclass(frozen=True)
class Measurement:
    """One column of results: a measure of the whole light, or of a part of it."""

    name: str
    of: str
    band: tuple[float, float] | None = None  # optical frequencies, ascending
    gate: tuple[float, float] | float | None = None  # two times, or a width around the peak
    level: float | None = None  # over the spectrum's peak

    @property
    def kind(self) -> Measure:
        return Measure(units_of_readings()[self.of], _not_in_field) if self.is_reading else MEASURES[self.of]

    @property
    def is_reading(self) -> bool:
        return self.of not in MEASURES

    def value(self, whole: ModeField) -> float:
        field = in_band(whole, self.band) if self.band else whole
        field = in_gate(field, self.gate) if self.gate else field
        if not field.in_time.peak > _ROUND_OFF * whole.in_time.peak:
            return self.kind.without_light
        return self.kind.compute(field.at_level(self.level) if self.level else field)


def _not_in_field(_: ModeField) -> float:
    return math.nan


def built_in() -> tuple[Measurement, ...]:
    return tuple(Measurement(name, name) for name in MEASURES)


def measure(field: ModeField, named: Iterable[Measurement] = ()) -> list[float]:
    """The measures in the order of MEASURES, and then the named ones."""
    has_light = field.in_time.peak > 0
    values = [each.compute(field) if has_light else each.without_light for each in MEASURES.values()]
    return values + [each.value(field) for each in named]
