"""The [[sweep]] tables, to lists of values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.job import limits, units
from hpcfiber.job.keys import FIBER, PULSE, REFERENCE, RIVALS, SEGMENT, Address, Table
from hpcfiber.job.problems import BadValue, Problems
from hpcfiber.job.settings import INVALID, Settings, Values, entries, read_value
from hpcfiber.job.values import Choice, Integer, Kind, PerMode, Real, Surroundings, Tapering, named_entries
from hpcfiber.model.study import Axis

Variation = dict[Address, Sequence[Any]]  # the keys of one axis, each with its values


@dataclass(frozen=True)
class _Range:
    """Values that are not made until the size of the whole sweep is known to be allowed."""

    first: float
    last: float
    count: int
    is_log: bool
    kind: Real | Integer

    def __len__(self) -> int:
        return self.count

    def values(self, surroundings: Surroundings) -> list:
        spaced = (np.geomspace if self.is_log else np.linspace)(self.first, self.last, self.count)
        # Twelve digits make the values the same on every machine, and the same as when they are typed.
        if not self.is_log:
            spaced[np.abs(spaced) < 1e-13 * max(abs(self.first), abs(self.last))] = 0.0
        values = [self.first, *(float(f"{value:.12g}") for value in spaced[1:-1].tolist()), self.last][: self.count]
        if isinstance(self.kind, Real):
            return values
        try:
            return [self.kind.read(value, surroundings) for value in values]
        except BadValue as error:
            raise BadValue(f"in this range, {error} Change count, or list the values.") from None


def read_axes(raw: Any, pinned: list[Address], surroundings: Surroundings, problems: Problems) -> list[Variation]:
    """`pinned` are the keys given a single value from outside, which leave the sweep."""
    tables = [raw] if isinstance(raw, dict) else raw
    if not isinstance(tables, list) or not all(isinstance(table, dict) and table for table in tables):
        problems.add('sweep: each axis is a [[sweep]] table with keys, such as "pulse.chirp" = [0, 1].')
        return []
    taken = list(pinned)
    axes = [axis for table in tables if (axis := _read_axis(table, pinned, taken, surroundings, problems))]
    points = math.prod(len(next(iter(axis.values()))) for axis in axes)
    if points > limits.CASES:
        problems.add(f"sweep: its {points:,} points are over the limit of {limits.CASES:,} cases; split the job.")
        return []
    for axis in axes:
        for address, values in axis.items():
            if isinstance(values, _Range):
                axis[address] = [INVALID] * len(values)
                with problems.of(f"sweep of {address}"):
                    axis[address] = values.values(surroundings)
    return axes


def _read_axis(
    table: dict, pinned: list[Address], taken: list[Address], surroundings: Surroundings, problems: Problems
) -> dict[Address, Any]:
    axis: dict[Address, Any] = {}
    for address, raw in entries(table, problems):
        if isinstance(address, Table) or address in pinned:
            continue
        with problems.of(f"sweep of {address}"):
            if address.name in ("name", "levels"):
                raise BadValue("this key describes the whole job, and cannot vary within it.")
            if rival := next(filter(address.overlaps, taken), None):
                raise BadValue(f"{rival} is {'set' if rival in pinned else 'swept'} too; keep one of them.")
            taken.append(address)
            if isinstance(raw, list) and raw:
                axis[address] = [read_value(address, item, surroundings, problems) for item in raw]
                continue
            axis[address] = [INVALID]
            axis[address] = _read_range(address.kind, raw, surroundings)
    sizes = {str(address): len(values) for address, values in axis.items() if values != [INVALID]}
    if len(set(sizes.values())) > 1:
        counts = ", ".join(f"{key} has {size}" for key, size in sizes.items())
        problems.add(
            f"sweep: the keys of one axis vary together and need as many values each, but {counts}; "
            "to combine all with all, give each its own [[sweep]]."
        )
    if len({len(values) for values in axis.values()}) > 1:
        return {address: [INVALID] for address in axis}
    return axis


def _read_range(kind: Kind, raw: Any, surroundings: Surroundings) -> _Range:
    kind = kind.each if isinstance(kind, PerMode) else kind
    kind = kind.real if isinstance(kind, Tapering) else kind
    if not isinstance(raw, dict) or not isinstance(kind, Real | Integer):
        ranges = ", or { from = …, to = …, count = … }" if isinstance(kind, Real | Integer) else ""
        raise BadValue(f"give a list of one or more values in [ ]{ranges}.")
    given = named_entries(raw, ["from", "to", "count", "spacing"])
    if "from" not in given or "to" not in given or ("count" not in given and isinstance(kind, Real)):
        raise BadValue("a range needs from, to and count.")
    first, last = kind.read(given["from"], surroundings), kind.read(given["to"], surroundings)
    in_decibels = kind.unit != units.LOSS.si and all(units.is_logarithmic(given[end]) for end in ("from", "to"))
    spacing = Choice(("linear", "log")).read(given.get("spacing", "log" if in_decibels else "linear"), surroundings)
    if in_decibels and spacing == "linear":
        raise BadValue(
            'a "linear" range in decibels could be even in dB or in power; leave spacing out for even in dB.'
        )
    if spacing == "log" and not (first and last / first > 0):
        raise BadValue("log spacing needs from and to of one sign, neither zero.")
    if spacing == "log" and "count" not in given:
        raise BadValue("a log range needs a count.")
    try:
        count = Integer(1, limits.CASES).read(given.get("count", abs(last - first) + 1), surroundings)
    except BadValue as error:
        raise BadValue(f"count: {error}") from None
    if count == 1 and first != last:
        raise BadValue("a count of 1 cannot reach both from and to.")
    return _Range(first, last, count, spacing == "log", kind)


def check_inherited(address: Address, settings: Settings) -> None:
    segments, replacing = settings.numbered(SEGMENT), {address.name, *RIVALS[address.name]}

    def hides(segment: Values) -> bool:
        given = (segment[name] for name in replacing & segment.keys())
        return any(not isinstance(value, tuple) or None not in value for value in given)

    is_inherited = address.table.section == FIBER and address.name != "length"
    if is_inherited and segments and all(map(hides, segments)):
        raise BadValue(f"every segment has its own value, so this has no effect; use fiber.segment.N.{address.name}.")


def check_effect(address: Address, settings: Settings) -> None:
    """Refuse to vary a key that cannot change the answer: the cases would only seem to differ."""
    check_inherited(address, settings)
    if address.table.section in ("convergence", REFERENCE) and "levels" not in settings["convergence"]:
        raise BadValue("the job has no convergence.levels.")
    if address.name in ("xpm_kerr", "xpm_higher_order", "coupling") and len(settings.numbered(PULSE)) == 1:
        raise BadValue("the job has one mode, so this has no effect; add a second [[pulse]].")


def described(variation: Variation) -> Axis:
    return Axis(
        {str(address): list(map(address.kind.label, values)) for address, values in variation.items()},
        {str(address): address.kind.unit for address in variation},
    )
