"""Values of gain and of lumped elements that are written in several ways."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.job.values.kinds import ReadContext, Real
from hpcfiber.model.parameters import WIDEST_WAVELENGTH


@dataclass(frozen=True)
class Bandwidth(Real):
    """A width in wavelength or in frequency. Its size tells which, since the two are 10⁷ apart in SI."""

    def read(self, raw: Any, context: ReadContext) -> float:
        with suppress(BadValue):
            return Real(units.LENGTH, least=1e-15, most=WIDEST_WAVELENGTH).read(raw, context)
        with suppress(BadValue):
            return Real(units.FREQUENCY, least=1e3, most=1e16).read(raw, context)
        raise BadValue(f'{shown(raw)} is not a spectral width; write it like "10 nm" or "1.2 THz".')

    def unit_of(self, values: Sequence[Any]) -> str:
        found = {"m" if value <= WIDEST_WAVELENGTH else "Hz" for value in values if isinstance(value, float)}
        if len(found) > 1:
            raise BadValue("give all its values in wavelength, or all in frequency.")
        return found.pop() if found else ""


@dataclass(frozen=True)
class Share(Real):
    """Of the power: a number up to 1, a percentage, or negative decibels."""

    def read(self, raw: Any, context: ReadContext) -> float:
        value = raw
        if isinstance(raw, str) and raw.strip().endswith("%"):
            value = float(f"{numbers.parse_number(raw.strip()[:-1].strip()) / 100:.15g}")
        elif units.is_logarithmic(raw):
            value = units.parse_quantity(raw, units.RATIO)
        value = Real(least=0, positive=self.positive).read(value, context)
        if value > 1:
            raise BadValue(f'{shown(raw)} is more than all of the power; write a share, like 0.7, "70%" or "-1.5 dB".')
        return value
