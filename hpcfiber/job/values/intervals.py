"""Two ends of a range of time or of the spectrum."""

from typing import Any

from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import NO_CONTEXT, Real
from hpcfiber.model.constants import LIGHT_SPEED

_WAVELENGTH = Real(units.WAVELENGTH, least=1e-8, most=1e-2)
_FREQUENCY = Real(units.FREQUENCY, least=LIGHT_SPEED / 1e-2, most=LIGHT_SPEED / 1e-8)


def read_times(raw: Any) -> tuple[float, float]:
    return _ascending([Real(units.TIME).read(end, NO_CONTEXT) for end in _ends(raw, '["-5 ps", "5 ps"]')])


def read_band(raw: Any) -> tuple[float, float]:
    """Optical frequencies, from wavelengths or frequencies."""
    return _ascending([_frequency(end) for end in _ends(raw, '["1100 nm", "1300 nm"]')])


def _frequency(end: Any) -> float:
    if units.is_frequency(end):
        return _FREQUENCY.read(end, NO_CONTEXT)
    return LIGHT_SPEED / _WAVELENGTH.read(end, NO_CONTEXT)


def _ends(raw: Any, example: str) -> list:
    if not isinstance(raw, list | tuple) or len(raw) != 2:
        raise BadValue(f"give two ends, like {example}.")
    return list(raw)


def _ascending(ends: list[float]) -> tuple[float, float]:
    if ends[0] == ends[1]:
        raise BadValue("its two ends are equal.")
    return min(ends), max(ends)
