"""Finding the quantities that a key needs among the columns of a data file, and bringing them to SI."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcfiber.job import limits, text
from hpcfiber.job.data.arrays import ArrayEntries, is_array
from hpcfiber.job.data.delimited import read_delimited
from hpcfiber.job.data.sheet import Column, is_binary, read_arrays
from hpcfiber.job.data.spreadsheet import is_workbook, read_workbook
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import ReadContext, named_entries, spelling
from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.finding import Finding, Severity

_MOST_DISAGREEMENT = 0.02  # between repeated points, of the column's range


@dataclass(frozen=True)
class Role:
    """A quantity that a column can hold. Without a dimension its scale is arbitrary, and it needs no unit."""

    name: str
    dimension: units.Dimension | None
    aliases: tuple[str, ...] = ()
    is_complex: bool = False
    vague_aliases: tuple[str, ...] = ()  # which count only in a file with no other axis


WAVELENGTH = Role(
    "wavelength",
    units.WAVELENGTH,
    ("lambda", "λ", "wl", "wavelengths", "lambdas"),
    vague_aliases=("wave", "wav", "lam"),
)
_ANGULAR = ("omega", "ω", "w", "angularfrequency")
FREQUENCY = Role(
    "frequency",
    units.FREQUENCY,
    ("freq", "f", "nu", "ν", "wavenumber"),
    vague_aliases=(*_ANGULAR, "energy", "photonenergy"),
)


def data_entries(raw: Any, names: list[str]) -> dict[str, Any]:
    """A reference to a data file, written as a path or as a table with `path` and any of `names`."""
    entries = (
        named_entries(raw, ["path", "variable", "decimal", "range", *names]) if isinstance(raw, dict) else {"path": raw}
    )
    if any(is_array(*entry) for entry in entries.items() if entry[0] != "path"):
        if "path" in entries:
            raise BadValue("give a path or arrays, not both.")
        return ArrayEntries(entries)
    if not isinstance(entries.get("path"), str):
        raise BadValue('give the name of a data file, as "data.csv" or { path = "data.csv", … }.')
    if entries.get("decimal", ".") not in (".", ",") or not isinstance(entries.get("variable", ""), str):
        raise BadValue('decimal must be "." or ",", and variable a name in quotes.')
    return entries


def data_path(entries: dict[str, Any], context: ReadContext) -> Path:
    written = entries["path"]
    path = context.folder / os.path.expanduser(written)
    return path if os.path.exists(path) else context.folder / os.path.expanduser(written.replace("\\", "/"))


class DataFile:
    def __init__(self, entries: dict[str, Any], context: ReadContext) -> None:
        self.path = data_path(entries, context)
        self._entries = entries
        self._used: dict[int, str] = {}
        self.has_read_complex = False
        self._kept: np.ndarray | None = None  # the rows within `range`
        if isinstance(entries, ArrayEntries):
            self.path, self._sheet = Path(entries["path"]), entries.sheet
            return
        content = text.read_bytes(self.path, limits.DATA_BYTES)
        if is_workbook(content):
            self._sheet = read_workbook(self.path, content, entries.get("variable"), entries.get("decimal"))
            return
        if is_binary(content):
            self._sheet = read_arrays(self.path, content, entries.get("variable"))
            return
        try:
            decoded = text.decode(content, may_be_padded=True)
        except BadValue:
            raise BadValue(f"{self.path} is not a text, NPZ or MAT file, or an Excel workbook.") from None
        self._sheet = read_delimited(self.path, decoded, entries.get("decimal"))

    def offered(self, roles: list[Role]) -> list[Role]:
        """Those of `roles` that the job names; or, if it names none, those that the header does."""
        named = [role for role in roles if role.name in self._entries]
        titled = [(role, self._sheet.columns[index]) for role in roles for index in self._titled(role)[:1]]
        # "Dispersion" may head D or β₂, and its unit tells which.
        fitting = [
            role
            for role, column in titled
            if role.dimension and units.is_unit_of(self._title_unit(role, column), role.dimension)
        ]
        shares_column = len({id(column) for _, column in titled}) < len(titled)
        return named or (fitting if fitting and shares_column else [role for role, _ in titled])

    def roles_read(self) -> list[str]:
        return list(self._used.values())

    def columns_left(self) -> list[Column]:
        return [
            column
            for index, column in enumerate(self._sheet.columns)
            if index not in self._used and not column.is_beside
        ]

    def numbers_left(self) -> list[str]:
        """The unused columns that hold varying numbers, by name or else by position."""
        found = []
        for index, column in enumerate(self._sheet.columns):
            with suppress(BadValue):
                if index not in self._used and not column.is_beside and len(np.unique(column.read())) > 1:
                    found.append(shown(column.name) if column.name else str(index + 1))
        return found

    def footer_remarks(self) -> tuple[Finding, ...]:
        if not self._sheet.footer:
            return ()
        observation = f"the text from {shown(self._sheet.footer)} on is skipped"
        return (Finding("Footer", observation, remedy="start it with # to say so", severity=Severity.note),)

    def read_axis(self, role: Role) -> RealArray:
        """The axis within the job's `range`, to which all columns are cropped from then on."""
        x, ends = self.read(role, place=0), self._entries.get("range")
        if ends is None:
            return x
        if not isinstance(ends, list) or len(ends) != 2:
            raise BadValue('range must be two values, like ["1500 nm", "1600 nm"].')
        low, high = sorted(_on_axis(end, role) for end in ends)
        self._kept = (x >= low - 1e-12 * abs(low)) & (x <= high + 1e-12 * abs(high))
        if not self._kept.any():
            raise BadValue(f"{self.path} has no sample within range; check its units.")
        return x[self._kept]

    def as_written(self, role: Role, place: int | None = None) -> np.ndarray:
        return self._cropped(self._sheet.columns[self._locate(role, place)[0]].read())

    def _cropped(self, values: np.ndarray) -> np.ndarray:
        if self._kept is not None and len(values) != len(self._kept):
            raise BadValue(f"{self.path}: its arrays differ in length.")
        return values if self._kept is None else values[self._kept]

    def one_of(self, roles: list[Role]) -> Role:
        offered = self.offered(roles) or (roles if len(roles) == 1 else [])
        if len(offered) != 1:
            example = (offered or roles)[0]
            raise BadValue(
                f"{self.path} has {self._contents()}; say which column is the "
                f"{' or '.join(role.name for role in offered or roles)}, "
                f"like {_example(example, self._free_column(example))} next to path."
            )
        return offered[0]

    def unit(self, role: Role, place: int | None = None) -> str:
        column, unit = self._locate(role, place)
        title_unit = self._title_unit(role, self._sheet.columns[column])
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
        """A role's column in SI. `place` is where it stands in a file of two columns that have no names."""
        index, unit = self._locate(role, place)
        if self._used.setdefault(index, role.name) != role.name:
            raise BadValue(f"{self.path}: column {index + 1} cannot be both {self._used[index]} and {role.name}.")
        column = self._sheet.columns[index]
        values = self._cropped(column.read())
        if role is FREQUENCY and _key(column.name) in _ANGULAR and "rad" not in (unit or column.unit).lower():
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
                values = self._conversion(role, dimension, unit, self._title_unit(role, column))(values)
        self.require(
            np.abs(values) <= limits.MAGNITUDE, f"the {role.name} is no finite number; remove the row, or fill it in"
        )
        return values

    def unit_given(self, role: Role, place: int | None = None) -> str:
        """By the job, or else by the header."""
        index, unit = self._locate(role, place)
        return unit or self._title_unit(role, self._sheet.columns[index])

    def require(self, is_good: np.ndarray, fault: str) -> None:
        if not is_good.all():
            row = int(is_good.argmin())
            raise BadValue(
                f"{self._sheet.place(row if self._kept is None else np.flatnonzero(self._kept)[row])}: {fault}."
            )

    def ascending(self, x: RealArray, columns: list[np.ndarray], least: int) -> tuple[RealArray, list[np.ndarray]]:
        """Sorted by x, with repeated points averaged. Repeats that disagree are two tables run together."""
        if any(len(column) != len(x) for column in columns):
            raise BadValue(f"{self.path}: its arrays differ in length.")
        order = np.argsort(x, kind="stable")
        is_new = np.append(True, np.diff(x[order]) > 1e-9 * np.ptp(x))
        group = np.empty(len(x), int)
        group[order] = np.cumsum(is_new) - 1
        starts = np.flatnonzero(is_new)
        if len(starts) < least:
            raise BadValue(f"{self.path} has {len(starts)} different points, and at least {least} are needed.")
        means = []
        for column in columns:
            means.append(np.add.reduceat(column[order], starts) / np.bincount(group))
            allowed = _MOST_DISAGREEMENT * np.abs(column - column[0]).max()
            agrees = np.abs(column - column[order][starts][group]) <= allowed
            self.require(agrees, "this point is given before with another value; keep one of them")
        return x[order][starts], means

    def _locate(self, role: Role, place: int | None) -> tuple[int, str]:
        """A role's column, from 0, and the unit that the job gives it."""
        given, columns = self._entries.get(role.name, {}), self._sheet.columns
        given = {"unit": given} if isinstance(given, str) else given if isinstance(given, dict) else {"column": given}
        given = named_entries(given, ["column", "unit"])
        wanted, unit = given.get("column"), str(given.get("unit", ""))
        own = [column for column in columns if not column.is_beside]
        if isinstance(wanted, str):
            found = [
                i for i, each in enumerate(columns) if _key(wanted) in (_key(each.name), _key(each.name + each.unit))
            ]
        elif wanted is not None:
            found = [wanted - 1] if type(wanted) is int and 1 <= wanted <= len(own) else []
        else:
            found = self._titled(role)
            uses_beside = any(columns[index].is_beside for index in self._used)
            if not found and place is not None and len(own) == 2 and not own[place].name and not uses_beside:
                found = [place]
        if len(found) != 1:
            raise BadValue(
                f"{self.path} has {self._contents()}; say which {'one ' * bool(found)}is the {role.name}, "
                f"like {_example(role, found[0] + 1 if found else self._free_column(role))} next to path."
            )
        return found[0], unit

    def _titled(self, role: Role) -> list[int]:
        columns = [column for column in self._sheet.columns if not column.is_beside]
        found = [index for index, column in enumerate(columns) if _name_suffix(role, column) is not None]
        if found or not columns or _key(columns[0].name) not in role.vague_aliases:
            return found
        has_axis = any(_name_suffix(axis, each) is not None for axis in (WAVELENGTH, FREQUENCY) for each in columns)
        return [] if has_axis or (role.dimension and not units.is_unit_of(columns[0].unit, role.dimension)) else [0]

    def _title_unit(self, role: Role, column: Column) -> str:
        return column.unit or _name_suffix(role, column) or ""

    def _conversion(self, role: Role, dimension: units.Dimension, unit: str, title_unit: str) -> units.Conversion:
        if not unit and not title_unit:
            given = self._entries.get(role.name)
            column = given.get("column") if isinstance(given, dict) else given
            raise BadValue(f"{self.path} gives no unit for the {role.name}; add {_example(role, column)} next to path.")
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

    def _free_column(self, role: Role) -> int:
        """For an example, from 1: the role's own column, or the first that nothing else has."""
        taken = {
            given.get("column") if isinstance(given, dict) else given
            for given in self._entries.values()
            if not isinstance(given, list)
        }
        free = (
            index for index in range(len(self._sheet.columns)) if index not in self._used and index + 1 not in taken
        )
        return next(iter(self._titled(role) or free), 0) + 1

    def _contents(self) -> str:
        names = [shown(column.name) for column in self._sheet.columns if column.name]
        return f"the columns {', '.join(names[:12])}" if names else f"{len(self._sheet.columns)} columns without names"


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", spelling(name))


def _name_suffix(role: Role, column: Column) -> str | None:
    """If the column is named for the role, the unit at the end of its name, as in wavelength_nm; else None."""
    names = {_key(name) for name in (role.name, *role.aliases)}
    if _key(column.name) in names:
        return ""
    dimension = role.dimension or (units.POWER if "power" in names else None)
    for split in re.finditer("[ _]", column.name):
        if dimension and not column.unit and _key(column.name[: split.start()]) in names:
            suffix = column.name[split.end() :]
            # Names cannot hold a slash, so dB_km stands for dB/km.
            for unit in (suffix.replace("_", " "), suffix.replace("_", "/")):
                if units.is_unit_of(unit, dimension) or (dimension == units.POWER and units.is_logarithmic(unit)):
                    return unit
    return None


def _on_axis(end: object, axis: Role) -> float:
    """One end of a range. A wavelength and an optical frequency may stand for each other."""
    assert axis.dimension
    if other := {WAVELENGTH: units.FREQUENCY, FREQUENCY: units.WAVELENGTH}.get(axis):
        with suppress(BadValue, ZeroDivisionError):
            return LIGHT_SPEED / units.parse_quantity(end, other)
    return units.parse_quantity(end, axis.dimension)


def _example(role: Role, column: object) -> str:
    """Without a `column`, the header has already shown which it is."""
    if column is None and role.dimension:
        return f'{role.name} = "{role.dimension.example.partition(" ")[2]}"'
    unit = f', unit = "{role.dimension.example.partition(" ")[2]}"' if role.dimension else ""
    return f"{role.name} = {{ column = {shown(column)}{unit} }}"
