"""The quantities that a key needs from a data file, in SI."""

from contextlib import suppress

import numpy as np

from hpcfiber.job.data.columns.lookup import Lookup
from hpcfiber.job.data.columns.mode_choice import ModeChoice
from hpcfiber.job.data.columns.modes import points_of
from hpcfiber.job.data.columns.roles import ANGULAR, FREQUENCY, WAVELENGTH, Role, name_key
from hpcfiber.job.data.formats.sheet import Column
from hpcfiber.job.data.formats.source import Source
from hpcfiber.job.data.formats.titles import trailing_unit
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import units
from hpcfiber.model import limits
from hpcfiber.model.constants import LIGHT_SPEED, RealArray

_MOST_DISAGREEMENT = 0.02  # between repeated points, of the column's range


class DataFile:
    """A `place` is where a role stands in a file of two columns that have no names."""

    def __init__(self, source: Source) -> None:
        self.path, self.entries, self._sheet = source.path, source.entries, source.sheet()
        self._lookup = Lookup(self.path, self._sheet, self.entries)
        self._used: dict[int, str] = {}
        self.has_read_complex = False
        self._kept: np.ndarray | None = None  # the rows within `range`, and of `mode`
        self._modes: ModeChoice | None = None
        self.remarks = self._sheet.remarks  # on what was skipped, chosen or averaged in what has been read

    def offered(self, roles: list[Role]) -> list[Role]:
        """Those of `roles` that the job names; or, if it names none, those that the header does."""
        return self._lookup.offered(roles)

    def one_of(self, roles: list[Role]) -> Role:
        return self._lookup.one_of(roles)

    def roles_read(self) -> list[str]:
        return list(self._used.values())

    def columns_left(self) -> dict[int, Column]:
        columns = enumerate(self._sheet.columns)
        return {index: column for index, column in columns if index not in self._used and not column.is_beside}

    def numbers_left(self) -> list[str]:
        """The unused columns that hold varying numbers, by name or else by position."""
        found = []
        for index, column in self.columns_left().items():
            with suppress(BadValue):
                if len(np.unique(column.read())) > 1:
                    found.append(shown(column.name) if column.name else str(index + 1))
        return found

    def entry_with_unit(self, role: Role, unit: str) -> str:
        """As the job would give a role this unit, keeping the column that it names."""
        column = self._lookup.given(role).get("column")
        return f'{role.name} = {{ column = {shown(column)}, unit = "{unit}" }}' if column else f'{role.name} = "{unit}"'

    def read_axis(self, role: Role) -> RealArray:
        """The axis within the job's `range` and of its `mode`, to which all columns are cropped from then on."""
        x = self.read(role, place=0)
        kept = np.ones(len(x), bool)
        if (ends := self.entries.get("range")) is not None:
            if not isinstance(ends, list) or len(ends) != 2:
                raise BadValue('range must be two values, like ["1500 nm", "1600 nm"].')
            low, high = sorted(_on_axis(end, role) for end in ends)
            kept = (x >= low - 1e-12 * abs(low)) & (x <= high + 1e-12 * abs(high))
            if not kept.any():
                raise BadValue(f"{self.path} has no sample within range; check its units.")
        if role in (WAVELENGTH, FREQUENCY):
            self._modes = ModeChoice(self.path, self._sheet, self._lookup, role, x, np.flatnonzero(kept))
        if "mode" in self.entries:
            if not self._modes:
                raise BadValue("mode belongs to a table over wavelength or frequency; remove it.")
            rows, remark = self._modes.choose(self.entries["mode"])
            kept, self.remarks = np.isin(np.arange(len(x)), rows), (*self.remarks, remark)
        self._kept = kept
        return x[kept]

    def as_written(self, role: Role, place: int | None = None) -> np.ndarray:
        column, unit = self._sheet.columns[self._lookup.locate(role, place)[0]], self.unit_given(role, place)
        # A cell that shows 90% is 90 in a column of percentages, and else 0.9.
        is_percent = column.read_percent and unit.strip() == "%"
        if column.read_percent and (role.dimension or units.is_known(unit)):
            raise BadValue(f"{self.path}: the cells of the {role.name} show percentages; format them as plain numbers.")
        values = column.read_percent() if column.read_percent and is_percent else column.read()
        if self._kept is not None and len(values) != len(self._kept):
            raise BadValue(f"{self.path}: its arrays differ in length.")
        return values if self._kept is None else values[self._kept]

    def unit(self, role: Role, place: int | None = None) -> str:
        column, unit = self._lookup.locate(role, place)
        title_unit = role.unit_in(self._sheet.columns[column])
        if unit and title_unit and units.is_logarithmic(unit) != units.is_logarithmic(title_unit):
            raise self._conflict(role, unit, title_unit)
        is_other = units.is_known(title_unit) and units.is_unit_of(unit, units.POWER) != units.is_unit_of(
            title_unit, units.POWER
        )
        if units.is_known(unit) and is_other and not units.is_logarithmic(unit):
            raise self._conflict(role, unit, title_unit)
        return unit or title_unit

    def _conflict(self, role: Role, unit: str, title_unit: str) -> BadValue:
        return BadValue(f"{self.path} has the {role.name} in {title_unit}, but the job says {unit}; correct one.")

    def read(self, role: Role, place: int | None = None, dimension: units.Dimension | None = None) -> np.ndarray:
        """A role's column in SI."""
        index, unit = self._lookup.locate(role, place)
        if self._used.setdefault(index, role.name) != role.name:
            raise BadValue(f"{self.path}: column {index + 1} cannot be both {self._used[index]} and {role.name}.")
        column = self._sheet.columns[index]
        values = self.as_written(role, place)
        is_angular = role is FREQUENCY and name_key(trailing_unit(column.name)[0]) in ANGULAR
        if is_angular and "rad" not in (unit or role.unit_in(column)).lower():
            raise BadValue(
                f"{self.path}: {shown(column.name)} could be a frequency or an angular one; give its unit in the "
                "header as rad/s or rad/ps, or name the column frequency."
            )
        if np.iscomplexobj(values) and not role.is_complex:
            self.require(values.imag == 0, f"the {role.name} must be real")
            values = values.real
        self.has_read_complex |= np.iscomplexobj(values)
        values = values.astype(complex if np.iscomplexobj(values) else float)
        if dimension := dimension or role.dimension:
            with np.errstate(over="ignore", invalid="ignore"):
                values = self._conversion(role, dimension, index, unit)(values)
        self.require(
            np.abs(values) <= limits.MAGNITUDE, f"the {role.name} is no finite number; remove the row, or fill it in"
        )
        if self._modes and "mode" in self.entries:
            self._modes.check(column)
        return values

    def unit_given(self, role: Role, place: int | None = None) -> str:
        """By the job, or else by the header."""
        index, unit = self._lookup.locate(role, place)
        return unit or role.unit_in(self._sheet.columns[index])

    def require(self, is_good: np.ndarray, fault: str) -> None:
        if not is_good.all():
            row = int(is_good.argmin())
            raise BadValue(
                f"{self._sheet.place(row if self._kept is None else np.flatnonzero(self._kept)[row])}: {fault}."
            )

    def ascending(self, x: RealArray, columns: list[np.ndarray], least: int) -> tuple[RealArray, list[np.ndarray]]:
        """Sorted by x, with repeated points averaged. Repeats that disagree are modes, or two tables run together."""
        order, point = np.argsort(x, kind="stable"), points_of(x)
        counts = np.bincount(point)
        starts = np.cumsum(counts) - counts
        if len(starts) < least:
            raise BadValue(f"{self.path} has {len(starts)} different points, and at least {least} are needed.")
        modes = self._modes if 2 * (counts > 1).sum() >= len(counts) and "spectrum" not in self.roles_read() else None
        for column in columns:
            spread = np.abs(column - column[order][starts][point])
            agrees = spread <= _MOST_DISAGREEMENT * np.abs(column - column[0]).max()
            if modes and not agrees.all():
                raise modes.unchosen()
            if modes and spread.any():
                self.remarks += (modes.averaged(),)
            self.require(agrees, "this point is given before with another value; keep one of them")
        return x[order][starts], [np.add.reduceat(column[order], starts) / counts for column in columns]

    def _conversion(self, role: Role, dimension: units.Dimension, index: int, unit: str) -> units.Conversion:
        title_unit = role.unit_in(self._sheet.columns[index])
        if not unit and not units.is_known(title_unit) and not units.is_unit_of(title_unit, dimension):
            fault = f"the unknown unit {shown(title_unit)}" if title_unit else "no unit"
            raise Unsaid(f"{self.path} gives {fault} for the {role.name}; add one", self._lookup.hint(role, index))
        try:
            convert = units.conversion(unit or title_unit, dimension)
        except BadValue as error:
            raise BadValue(f"{self.path}, unit of the {role.name}: {error}") from None
        if not units.is_unit_of(title_unit, dimension):
            if units.is_known(title_unit):
                raise BadValue(
                    f"{self.path} has the {role.name} in {title_unit}, which is not {dimension.name}, and the job's "
                    f"{unit} cannot make it one; convert the column, or correct its header."
                )
            return convert  # the job's unit stands in for one that cannot be read
        if not np.isclose(convert(2.0), units.conversion(title_unit, dimension)(2.0), rtol=1e-9, atol=0):
            raise self._conflict(role, unit, title_unit)
        return convert


def onto(ascending: RealArray, written: RealArray, values: RealArray) -> RealArray:
    """Values in the order of the file's rows, onto the sorted axis, with no check that repeated points agree."""
    return np.interp(ascending, np.sort(written), values[np.argsort(written)])


def not_used(columns: list[str]) -> str:
    return f"the numbers in column{'s' * (len(columns) > 1)} {', '.join(columns[:8])} are not used"


def _on_axis(end: object, axis: Role) -> float:
    """One end of a range. A wavelength and an optical frequency may stand for each other."""
    assert axis.dimension
    if other := {WAVELENGTH: units.FREQUENCY, FREQUENCY: units.WAVELENGTH}.get(axis):
        with suppress(BadValue, ZeroDivisionError):
            return LIGHT_SPEED / units.parse_quantity(end, other)
    return units.parse_quantity(end, axis.dimension)
