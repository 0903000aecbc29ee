"""A range of swept values: { from, to, count, spacing }."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import Choice, Integer, Kind, ReadContext, Real, named_entries
from hpcfiber.model import limits
from hpcfiber.model.constants import LIGHT_SPEED


@dataclass(frozen=True)
class Range:
    """Values that are not made until the size of the whole sweep is known to be allowed."""

    first: float
    last: float
    count: int
    is_log: bool
    kind: Real | Integer
    is_in_frequency: bool = False  # whether `first` and `last` are frequencies that stand for wavelengths

    def __len__(self) -> int:
        return self.count

    def values(self, context: ReadContext) -> list:
        spaced = (np.geomspace if self.is_log else np.linspace)(self.first, self.last, self.count)
        # Twelve digits make the values the same as when they are typed, and nearly always the same on every machine.
        if not self.is_log:
            spaced[np.abs(spaced) < 1e-13 * max(abs(self.first), abs(self.last))] = 0.0
        values = [self.first, *(float(f"{value:.12g}") for value in spaced[1:-1].tolist()), self.last][: self.count]
        if isinstance(self.kind, Real):
            return self.as_read(values)
        try:
            return [self.kind.read(value, context) for value in values]
        except BadValue as error:
            raise BadValue(f"in this range, {error} Change count, or list the values.") from None

    def as_read(self, values: list[float]) -> list[float]:
        return [LIGHT_SPEED / value for value in values] if self.is_in_frequency else values


def rounded_as(earlier: Sequence, values: Sequence) -> Sequence:
    """A value that lay on the edge of its twelfth digit takes the side that it took on the earlier machine."""
    known, present = ({each for each in both if isinstance(each, float)} for both in (earlier, values))
    if not (missing := known - present):
        return values
    taken = {}
    for value in present - known:
        digits, _, exponent = f"{value:.11e}".replace(".", "").partition("e")
        below, own, above = (float(f"{int(digits) + step}e{int(exponent) - 11}") for step in (-1, 0, 1))
        if own == value and (sides := missing & {below, above}):
            taken[value] = sides.pop()
    return [taken.get(each, each) if isinstance(each, float) else each for each in values]


def read_span(kind: Kind, raw: Any, context: ReadContext) -> Range:
    """The ends of a key's range in a sampled axis, which has the count."""
    if isinstance(raw, dict):
        given = named_entries(raw, ["from", "to", "count", "spacing"])
        if "count" in given or not given.keys() >= {"from", "to"}:
            raise BadValue("in a sampled axis a range needs from and to, and count stands beside sample.")
        raw = given | {"count": 2}
    return read_range(kind, raw, context)


def read_range(kind: Kind, raw: Any, context: ReadContext) -> Range:
    kind = kind.plain
    if not isinstance(raw, dict) or not isinstance(kind, Real | Integer):
        ranges = ", or { from = …, to = …, count = … }" if isinstance(kind, Real | Integer) else ""
        raise BadValue(f"give a list of one or more values in [ ]{ranges}.")
    given = named_entries(raw, ["from", "to", "count", "spacing"])
    if "from" not in given or "to" not in given or ("count" not in given and isinstance(kind, Real)):
        raise BadValue("a range needs from, to and count.")
    first, last = kind.read(given["from"], context), kind.read(given["to"], context)
    is_wavelength = isinstance(kind, Real) and kind.dimension == units.WAVELENGTH
    in_frequency = [is_wavelength and units.is_frequency(given[end]) for end in ("from", "to")]
    if all(in_frequency):
        first, last = (units.parse_quantity(given[end], units.FREQUENCY) for end in ("from", "to"))
    elif any(in_frequency):
        raise BadValue("the range could be even in wavelength or in frequency; give both ends as one or the other.")
    in_decibels = kind.unit != units.LOSS.si and all(units.is_logarithmic(given[end]) for end in ("from", "to"))
    spacing = Choice(("linear", "log")).read(given.get("spacing", "log" if in_decibels else "linear"), context)
    if in_decibels and spacing == "linear":
        raise BadValue(
            'a "linear" range in decibels could be even in dB or in power; leave spacing out for even in dB.'
        )
    if spacing == "log" and not (first and last / first > 0):
        raise BadValue("log spacing needs from and to of one sign, neither zero.")
    if spacing == "log" and "count" not in given:
        raise BadValue("a log range needs a count.")
    try:
        count = Integer(1, limits.CASES).read(given.get("count", abs(last - first) + 1), context)
    except BadValue as error:
        raise BadValue(f"count: {error}") from None
    if count == 1 and first != last:
        raise BadValue("with count = 1, from and to must be equal.")
    return Range(first, last, count, spacing == "log", kind, all(in_frequency))
