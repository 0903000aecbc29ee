"""All that a job states, as addresses with values in SI. This is the last stage that sees what the user wrote."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hpcfiber.job import document, keys, limits
from hpcfiber.job.keys import NUMBERED, Address, Table
from hpcfiber.job.problems import INVALID, BadValue, Problems, shown
from hpcfiber.job.values.kinds import Bits, PerMode, ReadContext, spelling
from hpcfiber.job.values.ranges import Range, read_range

Variation = dict[Address, Sequence[Any]]  # the keys of one axis, each with its values


class Assignment(NamedTuple):
    address: Address
    value: Any
    source: str  # what a message about it begins with


class Statement(NamedTuple):
    tables: list[Table]  # that have a heading, even if nothing stands under it
    assignments: list[Assignment]
    overrides: list[Assignment]
    axes: list[Variation]  # without the keys that are overridden


def read_statement(content: dict, overrides: Sequence[str], context: ReadContext, problems: Problems) -> Statement:
    """A value that cannot be read is reported to `problems`, and stands as INVALID."""
    return _Reading(context, problems).statement(content, overrides)


class _Reading:
    def __init__(self, context: ReadContext, problems: Problems) -> None:
        self._context, self._problems = context, problems
        self._overridden: list[Address] = []
        self._swept: list[Address] = []

    def statement(self, content: dict, override_texts: Sequence[str]) -> Statement:
        sweeps = [name for name in content if spelling(name) == "sweep"]
        if len(sweeps) > 1:
            self._problems.add(
                "sweep: it is spelt in more than one way, which loses the order of the axes; use one spelling."
            )
        tables, assignments = [], []
        for place, raw in self._entries({name: raw for name, raw in content.items() if name not in sweeps}):
            if isinstance(place, Table):
                tables.append(place)
            else:
                assignments.append(Assignment(place, self._value(place, raw), str(place)))
        overrides = list(self._overrides(override_texts))
        self._overridden = [each.address for each in overrides]
        return Statement(tables, assignments, overrides, self._axes(content[sweeps[0]] if sweeps else []))

    def _entries(
        self, content: dict, prefix: tuple[str, ...] = (), in_sweep: bool = False
    ) -> Iterator[tuple[Address | Table, Any]]:
        """Every table and every key with its raw value, however the nesting was written."""
        for name, raw in content.items():
            path = prefix + keys.split_path(name)
            table, rest = keys.split_table(path)
            by_mode = isinstance(raw, dict) and raw and all(str(part).isdigit() for part in raw)
            if (address := keys.address_of(path)) and not by_mode:
                yield address, raw
            elif isinstance(raw, dict) and (address or not rest):
                yield table, raw
                yield from self._entries(raw, path, in_sweep)
            elif not rest and isinstance(raw, list) and raw and all(isinstance(item, dict) for item in raw):
                if table.section in NUMBERED and not table.number:
                    yield from self._entries({str(number): item for number, item in enumerate(raw, 1)}, path)
                else:
                    self._problems.add(
                        f"{table.section}: there is only one; write [{table.section}] with single brackets."
                    )
            else:
                self._problems.add(keys.unknown_key(path, in_sweep))

    def _value(self, address: Address, raw: Any) -> Any:
        with self._problems.of(str(address)):
            if isinstance(raw, list) and not isinstance(address.kind, PerMode | Bits):
                raise BadValue(
                    f'it takes one value; to try several, write [[sweep]] with "{address}" = '
                    f"[{', '.join(map(shown, raw[:4]))}{', …' * (len(raw) > 4)}]."
                )
            return address.kind.read(raw, self._context)
        return INVALID

    def _overrides(self, texts: Sequence[str]) -> Iterator[Assignment]:
        for text in texts:
            with self._problems.of(source := f"--set {shown(text)}"):
                key, raw = document.parse_override(text)
                path = keys.split_path(key)
                if (address := keys.address_of(path)) is None:
                    raise BadValue(keys.unknown_key(path))
                yield Assignment(address, self._value(address, raw), source)

    def _axes(self, raw: Any) -> list[Variation]:
        tables = [raw] if isinstance(raw, dict) else raw
        if not isinstance(tables, list) or not all(isinstance(table, dict) and table for table in tables):
            self._problems.add('sweep: each axis is a [[sweep]] table with keys, such as "pulse.chirp" = [0, 1].')
            return []
        axes = list(filter(None, map(self._axis, tables)))
        points = math.prod(len(next(iter(axis.values()))) for axis in axes)
        if points > limits.CASES:
            self._problems.add(
                f"sweep: its {points:,} points are over the limit of {limits.CASES:,} cases; split the job."
            )
            return []
        for axis in axes:
            for address, values in axis.items():
                if isinstance(values, Range):
                    axis[address] = [INVALID] * len(values)
                    with self._problems.of(f"sweep of {address}"):
                        axis[address] = values.values(self._context)
        return axes

    def _axis(self, table: dict) -> dict[Address, Any]:
        axis: dict[Address, Any] = {}
        for address, raw in self._entries(table, in_sweep=True):
            if isinstance(address, Table) or address in self._overridden:
                continue
            with self._problems.of(f"sweep of {address}"):
                if address.name in ("name", "levels", "mode"):
                    raise BadValue("this key describes the whole job, and cannot vary within it.")
                if rival := next(filter(address.overlaps, (*self._overridden, *self._swept)), None):
                    raise BadValue(f"{rival} is {'swept' if rival in self._swept else 'set'} too; keep one of them.")
                self._swept.append(address)
                if isinstance(raw, list) and raw:
                    axis[address] = [self._value(address, item) for item in raw]
                    continue
                axis[address] = [INVALID]
                axis[address] = read_range(address.kind, raw, self._context)
        sizes = {str(address): len(values) for address, values in axis.items() if values != [INVALID]}
        if len(set(sizes.values())) > 1:
            counts = ", ".join(f"{key} has {size}" for key, size in sizes.items())
            self._problems.add(
                f"sweep: the keys of one axis vary together and need as many values each, but {counts}; "
                "to combine all with all, give each its own [[sweep]]."
            )
        if len({len(values) for values in axis.values()}) > 1:
            return {address: [INVALID] for address in axis}
        return axis
