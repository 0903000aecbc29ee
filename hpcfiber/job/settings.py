"""The values of one point of the sweep, by table and name, in SI."""

from collections.abc import Iterator
from typing import Any

from hpcfiber.job import keys
from hpcfiber.job.keys import NUMBERED, PULSE, RIVALS, Address, Table
from hpcfiber.job.problems import BadValue, Problems
from hpcfiber.job.values import Surroundings
from hpcfiber.model.formatting import counted

Values = dict[str, Any]
INVALID = object()  # stands for a value that was reported as bad, so that it is not also reported as missing


def entries(content: dict, problems: Problems, prefix: tuple[str, ...] = ()) -> Iterator[tuple[Address | Table, Any]]:
    """Every table and every key with its raw value, however the nesting was written."""
    for name, raw in content.items():
        path = prefix + keys.split_path(name)
        table, rest = keys.split_table(path)
        by_mode = isinstance(raw, dict) and raw and all(str(part).isdigit() for part in raw)
        if (address := keys.address_of(path)) and not by_mode:
            yield address, raw
        elif isinstance(raw, dict) and (address or not rest):
            yield table, raw
            yield from entries(raw, problems, path)
        elif not rest and isinstance(raw, list) and raw and all(isinstance(item, dict) for item in raw):
            if table.section in NUMBERED and not table.number:
                yield from entries({str(number): item for number, item in enumerate(raw, 1)}, problems, path)
            else:
                problems.add(f"{table.section}: there is only one; write [{table.section}] with single brackets.")
        else:
            problems.add(keys.unknown_key(path))


class Settings:
    def __init__(self, tables: dict[Table, Values]) -> None:
        self.tables = tables

    @classmethod
    def read(cls, content: dict, surroundings: Surroundings, problems: Problems) -> "Settings":
        settings, written = cls({}), []
        for place, raw in entries(content, problems):
            if isinstance(place, Table):
                if place.number or place.section not in NUMBERED:
                    settings.tables.setdefault(place, {})
                continue
            written.append((place, read_value(place, raw, surroundings, problems)))
        for table in {address.table for address, _ in written}:
            is_for_all = table.section in NUMBERED and not table.number
            settings.tables.setdefault(
                Table(table.section, 1) if is_for_all else table, {}
            )  # a lone [pulse] is pulse 1
        for table in settings.tables:
            if table.number and table.number > 1 and Table(table.section, table.number - 1) not in settings.tables:
                problems.add(f"{table.key('')}: there is no {table.section} {table.number - 1}; number them from 1.")
                problems.raise_any()
        seen: dict[Table, list[Address]] = {}
        # What is said of every pulse or segment comes first, so that a numbered table can differ.
        for address, value in sorted(written, key=lambda pair: bool(pair[0].table.number)):
            if rival := next(filter(address.overlaps, seen.setdefault(address.table, [])), None):
                problems.add(f"{address}: {rival} already sets this; keep one of them.")
            seen[address.table].append(address)
            with problems.of(str(address)):
                settings.set(address, value)
        return settings

    def __getitem__(self, section: str) -> Values:
        return self.tables.get(Table(section), {})

    def numbered(self, section: str) -> list[Values]:
        tables: list[Values] = []
        while (values := self.tables.get(Table(section, len(tables) + 1))) is not None:
            tables.append(values)
        return tables

    def copy(self) -> "Settings":
        return Settings(dict(self.tables))  # `set` replaces a table and never changes one

    def targets(self, address: Address) -> list[Table]:
        section, number = address.table
        if section not in NUMBERED:
            return [address.table]
        count = len(self.numbered(section))
        if not count or (number or 0) > count:
            raise BadValue(f"the job has {count or 'no'} [[{section}]] table{'s' * (count != 1)}.")
        return [Table(section, each) for each in ([number] if number else range(1, count + 1))]

    def set(self, address: Address, value: Any) -> None:
        for table in self.targets(address):
            old = self.tables.get(table, {})
            new = self._with_mode(table, address, value) if address.mode and value is not INVALID else value
            self.tables[table] = overlay(old, {address.name: new})

    def _with_mode(self, table: Table, address: Address, value: Any) -> Any:
        """The key's values for all modes, with one replaced. None is a mode for which the key is left out."""
        modes = len(self.numbered(PULSE))
        if not address.mode or address.mode > modes:
            raise BadValue(f"the job has {counted(modes, 'mode')}.")
        values = self.tables.get(table, {})
        if rivals := RIVALS[address.name] & values.keys():
            raise BadValue(f"the other mode is given by {min(rivals)}; use that key for both.")
        old = values.get(address.name)
        if old is INVALID or (isinstance(old, tuple) and len(old) != modes):
            return old
        per_mode = list(old) if isinstance(old, tuple) else [old] * modes
        per_mode[address.mode - 1] = value
        return tuple(per_mode)


def overlay(below: Values, above: Values) -> Values:
    """`above`, and what it neither replaces nor rivals of `below`."""
    hidden = frozenset().union(*(RIVALS[name] for name in above))
    return {name: value for name, value in below.items() if name not in hidden} | above


def read_value(address: Address, raw: Any, surroundings: Surroundings, problems: Problems) -> Any:
    with problems.of(str(address)):
        return address.kind.read(raw, surroundings)
    return INVALID
