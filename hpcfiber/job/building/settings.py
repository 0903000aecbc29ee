"""The values of one point of the sweep, by table and name, in SI."""

from typing import Any

from hpcfiber.formatting import counted
from hpcfiber.job.keys import FIBER, NUMBERED, PULSE, RIVALS, SEGMENT, Address, Table, keys_of_part
from hpcfiber.job.problems import INVALID, BadValue
from hpcfiber.model import limits
from hpcfiber.model.fiber.coupling import INTENSITY, MULTIMODE, POLARISED

Values = dict[str, Any]


class Settings:
    def __init__(self, tables: dict[Table, Values]) -> None:
        self.tables = tables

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
        if number and address.table in self.tables:
            return [address.table]
        count = len(self.numbered(section))
        if not count or (number or 0) > count:
            raise BadValue(f"the job has {count or 'no'} [[{section}]] table{'s' * (count != 1)}.")
        tables = [Table(section, each) for each in ([number] if number else range(1, count + 1))]
        if section == SEGMENT and not number:  # fibers and elements have different keys
            tables = [each for each in tables if address.name in keys_of_part(self.tables[each].get("element"))]
            if not tables:
                raise BadValue(f"no [[{section}]] table of the job takes {address.name}.")
        return tables

    def fibers(self) -> list[Values]:
        """The segments that are not elements."""
        return [values for values in self.numbered(SEGMENT) if "element" not in values]

    @property
    def model(self) -> Any:
        return self[FIBER].get("model", INTENSITY)

    @property
    def mode_count(self) -> int:
        """Zero if it is not known."""
        if self.model == INTENSITY:
            return len(set(modes_of(self.numbered(PULSE))))
        if self.model != MULTIMODE:
            return 2 * (self.model in POLARISED)
        count = self[FIBER].get("modes") or min(self.overlap_sizes(), default=0)
        return count if count is not INVALID and count <= limits.MODES else 0

    def overlap_sizes(self) -> set[int]:
        tables = (values.get("overlap_table", INVALID) for values in (self[FIBER], *self.fibers()))
        return {each.modes for each in tables if each is not INVALID}

    def set(self, address: Address, value: Any) -> None:
        for table in self.targets(address):
            old = self.tables.get(table, {})
            new = self._with_mode(table, address, value) if address.mode and value is not INVALID else value
            self.tables[table] = overlay(old, {address.name: new})

    def _with_mode(self, table: Table, address: Address, value: Any) -> Any:
        """The key's values for all modes, with one replaced. None is a mode for which the key is left out."""
        if not (modes := self.mode_count):
            return INVALID  # the keys that say how many there are get the blame
        if not address.mode or address.mode > modes:
            raise BadValue(f"the job has {counted(modes, 'mode')}.")
        values = self.tables.get(table, {})
        if rivals := RIVALS[address.name] & values.keys():
            raise BadValue(f"the other mode is given by {min(rivals)}; use that key for all modes.")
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


def modes_of(pulses: list[Values]) -> list[int]:
    """The mode of each [[pulse]] table, from 0. A table that names none has its own."""
    return [values["mode"] - 1 if isinstance(values.get("mode"), int) else place for place, values in enumerate(pulses)]


def of_mode(values: Values, mode: int) -> Values:
    chosen = {name: value[mode] if isinstance(value, tuple) else value for name, value in values.items()}
    return {name: value for name, value in chosen.items() if value is not None}
