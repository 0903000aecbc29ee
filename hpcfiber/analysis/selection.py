"""Choosing and ordering rows by their values, which may be given with units."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NamedTuple

from hpcfiber.analysis.table import Row, Table
from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_value, readable_unit
from hpcfiber.job import keys
from hpcfiber.job.document import parse_override, plain_content
from hpcfiber.job.problems import BadValue, shown, suggestion
from hpcfiber.job.values import numbers, units
from hpcfiber.job.values.kinds import Choice, spelling
from hpcfiber.store import format as fmt
from hpcfiber.store.reader import Reader

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SAME = 5e-6  # relative; tables show swept values to six digits, and one copied from there should find its row
_NO_CONTEXT: Any = None  # the context of a value that names no file


class Condition(NamedTuple):
    key: str
    relation: str
    value: Any

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = re.fullmatch(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==?|<|>)\s*(.+?)\s*", text)
        if not parts:
            raise ResultsError(f'{shown(text)} is no condition; write one like "pulse.peak_power>=1 mW".')
        return cls(parts[1], parts[2].replace("==", "="), parts[3].strip("\"'"))


def known_key(key: str, known: Iterable[str]) -> str:
    known, path = list(known), ".".join(keys.split_path(key))
    if path not in known:
        raise ResultsError(
            f"There is no {shown(key)} here; {suggestion(path, known) if known else 'nothing is swept.'}"
        )
    return path


def filter_rows(rows: list[Row], conditions: Iterable[Condition], column_units: dict[str, str]) -> list[Row]:
    kept = rows
    for condition in conditions:
        key = known_key(condition.key, column_units)
        try:
            test = _test(condition, key, column_units[key], [row.get(key) for row in rows])
        except BadValue as error:
            raise ResultsError(f"{key}: {error}") from None
        kept = [row for row in kept if test(row.get(key))]
    return kept


def _test(condition: Condition, key: str, unit: str, values: list) -> Callable[[Any], bool]:
    relation, wanted = condition.relation, condition.value
    if key == "status":
        wanted = Choice(fmt.STATUSES).read(wanted, _NO_CONTEXT)
    numeric = [value for value in values if type(value) in (int, float) and not math.isnan(value)]
    others = [value for value in values if value is not None and type(value) not in (int, float)]
    try:
        if others and not numeric:
            raise BadValue("its values are not numbers, so only = and != apply.")
        number = _number(wanted, key, unit)
    except BadValue:
        if relation in _ORDERINGS or (numeric and not others):
            raise
        return _text_test(wanted, key, unit, is_negated=relation == "!=")
    nearest = min(numeric, key=lambda value: abs(value - number), default=number)
    if isinstance(nearest, float) and math.isclose(nearest, number, rel_tol=1e-12 if relation in _ORDERINGS else _SAME):
        number = nearest
    compare = _ORDERINGS.get(relation, operator.eq if relation == "=" else operator.ne)
    return lambda value: compare(value, number) if type(value) in (int, float) else relation == "!="


def _text_test(wanted: Any, key: str, unit: str, is_negated: bool) -> Callable[[Any], bool]:
    """Words, lists and tapers are equal if they read the same, as a table shows them or as a job writes them."""
    texts = {spelling(describe_value(each, unit)) for each in (wanted, _as_in_a_job(wanted, key))}

    def is_equal(value: Any) -> bool:
        if isinstance(value, tuple):  # warnings
            return any(text in spelling(each) for each in value for text in texts)
        return spelling(describe_value(value, unit)) in texts

    return lambda value: is_equal(value) != is_negated


def _as_in_a_job(wanted: Any, key: str) -> Any:
    """The value as `params` would have it, if it is written as in a job and names no file; else as it is."""
    address = keys.address_of(keys.split_path(key))
    if address is None or address.name.endswith(("_table", "file")):
        return wanted
    try:
        raw = parse_override(f"{key}={wanted}")[1] if isinstance(wanted, str) else plain_content(wanted)
        return address.kind.label(address.kind.read(raw, _NO_CONTEXT))
    except BadValue:
        return wanted


def _number(wanted: Any, key: str, unit: str) -> float:
    """A bare number is in SI."""
    if isinstance(wanted, Real) and not isinstance(wanted, bool):
        return float(wanted)
    if not isinstance(wanted, str):
        raise BadValue(f"{shown(wanted)} is not a number.")
    if numbers.NUMBER.fullmatch(numbers.plain(wanted)):
        return numbers.parse_number(wanted)
    example = f"1 {readable_unit(1.0, unit)[1]}"
    return units.parse_quantity(wanted, units.dimension_of(unit) or units.Dimension(f"a value of {key}", unit, example))


def narrowed(table: Table, where: Iterable[str], sort: Iterable[str] = ()) -> Table:
    """`sort` names columns, the most important first; a leading minus sorts one downwards. Blanks go last."""
    column_units = {column.key: column.unit for column in table.columns}
    rows = filter_rows(table.rows, map(Condition.parse, where), column_units)
    for name in reversed(list(sort)):
        key = known_key(name.lstrip("-"), column_units)
        filled = [row for row in rows if row.get(key) is not None and row[key] == row[key]]
        blank = [row for row in rows if row.get(key) is None or row[key] != row[key]]
        filled.sort(key=lambda row: _sortable(row[key]), reverse=name.startswith("-"))
        rows = filled + blank
    return Table(table.columns, rows)


def _sortable(value: Any) -> tuple[int, Any]:
    return (0, value) if isinstance(value, int | float) else (1, str(value))


def matching_cases(reader: Reader, conditions: Iterable[Condition]) -> list[int]:
    """The cases whose swept values, status, and any refinement level and resolution meet all the conditions."""
    study, conditions = reader.study, list(conditions)
    if not conditions:
        return list(range(study.case_count))
    reader.check_records()
    column_units = study.units | {"case": "", "status": ""}
    rows = [
        study.swept_values(n) | {"case": n, "status": fmt.STATUSES[s]} for n, s in enumerate(reader.status.tolist())
    ]
    if study.levels:
        column_units |= dict.fromkeys(["level", *reader.case(0).params.keys() - study.units.keys()], "")
        needs_cases = any(keys.split_path(condition.key)[0].startswith(("grid", "solver")) for condition in conditions)
        for number, row in enumerate(rows):
            row |= {"level": study.level(number)} | (reader.case(number).params if needs_cases else {})
    return [row["case"] for row in filter_rows(rows, conditions, column_units)]
