"""A spectrometer's export whose first column counts the points, and whose axis is given by the settings above."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcfiber.job.data.formats.sheet import Column, Sheet
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import numbers, units
from hpcfiber.model.finding import Finding, Severity

NO_AXIS = (
    "its first column counts the rows, and nothing gives their wavelengths; add a column of them, or, if the steps are "
    'even, lines like "Start,1500 nm" and "Stop,1600 nm" above the table'
)
_COUNTER = re.compile(
    r"((data ?)?(point|pixel|sample|row)s?|index|idx|no|nr|number|[in#])\.?( ?(no\.?|number|index|#))?"
)
_OF_AXIS = r"(?:wavelength|wl|wave|lambda|freq|frequency|x)?"
_SETTINGS = {
    "start": rf"{_OF_AXIS}(?:start|sta|begin|first){_OF_AXIS}",
    "stop": rf"{_OF_AXIS}(?:stop|sto|end|last){_OF_AXIS}",
    "centre": rf"{_OF_AXIS}(?:center|centre|ctr){_OF_AXIS}",
    "span": rf"{_OF_AXIS}span{_OF_AXIS}",
    "count": r"(?:trace)?length|smpl|(?:sampling|sample|trace|data|sweep|numberof|noof|num|n)?(?:points|pts|samples)",
    "x": r"(?:horizontal|x|xaxis|wavelength|frequency)(?:scale|units?)",
    "y": r"(?:vertical|y|yaxis|level|power|amplitude)(?:scale|units?)",
}
_SETTING = re.compile(
    r"(?P<name>[a-z][a-z ._-]*?) ?(?:[(\[](?P<unit>[^)\]]*)[)\]])? ?(?:[,;:=|\t]+ ?| (?=\d))(?P<value>.+)",
    re.IGNORECASE,
)
_AXES = {"wavelength": units.WAVELENGTH, "frequency": units.FREQUENCY, "time": units.TIME}


def counts_rows(column: Column) -> bool:
    with suppress(BadValue):
        values = column.read()
        return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return False


def is_counter(column: Column) -> bool:
    return bool(_COUNTER.fullmatch(column.name.lower())) and counts_rows(column)


def states_axis(above: list[str]) -> bool:
    return _has_ends(_settings(above))


def with_stated_axis(path: Path, sheet: Sheet, above: list[str], decimal: str | None) -> Sheet:
    """The sheet with the axis of its settings in place of its counter, if it has both and no other axis."""
    settings, (first, *others) = _settings(above), sheet.columns
    if not _has_ends(settings) or not (is_counter(first) if first.name else counts_rows(first)):
        return sheet
    ends = [
        settings[name] for name in (("start", "stop") if {"start", "stop"} <= set(settings) else ("centre", "span"))
    ]
    unit = ends[0][1] or ends[1][1] or settings.get("x", ("", ""))[1]
    name = next((name for name, dimension in _AXES.items() if units.is_unit_of(unit, dimension)), "")
    if not (name or first.name or "count" in settings) or (unit and not name):
        return sheet  # the settings are of something else, and the column may be a true axis
    try:
        low, high = (numbers.parse_number(value, decimal) for value, _ in ends)
        if ends[1][1] not in ("", unit):
            high *= units.conversion(ends[1][1], _AXES[name])(1.0) / units.conversion(unit, _AXES[name])(1.0)
    except BadValue as error:
        raise BadValue(f"{path}, the ends of the axis above the table: {error}") from None
    if not {"start", "stop"} <= set(settings):
        low, high = low - high / 2, low + high / 2
    if len(others) > 1 and any(map(_is_axis, others)):
        return sheet
    rows = len(first.read())
    if (stated := re.sub(r"[.,]0*$|\D", "", settings.get("count", ("", ""))[0])) and int(stated) != rows:
        raise BadValue(f"{path} states {stated} points and has {rows} rows, so its axis is not known; export it again.")
    level = settings.get("y", ("", ""))[1]
    level = level if units.is_known(level) or units.is_logarithmic(level) else ""
    observation = (
        f"the axis is taken from above the table, as {rows} even steps from {low:g} to {high:g} {unit}".strip()
    )
    remark = Finding("Axis", observation, remedy="add it as a column if that is wrong", severity=Severity.note)
    columns = [Column(name, unit, np.linspace(low, high, rows).copy)]
    columns += [replace(column, unit=column.unit or level) for column in others]
    return replace(sheet, columns=columns, remarks=(*sheet.remarks, remark), has_doubtful_names=True)


def _is_axis(column: Column) -> bool:
    with suppress(BadValue):
        steps = np.diff(column.read().real)
        return bool((steps > 0).all() or (steps < 0).all())
    return False


def _has_ends(settings: dict[str, tuple[str, str]]) -> bool:
    return {"start", "stop"} <= set(settings) or {"centre", "span"} <= set(settings)


def _settings(above: list[str]) -> dict[str, tuple[str, str]]:
    """The number and the unit of each, as written."""
    found = {}
    for line in above[-1000:]:
        if not (parts := _SETTING.fullmatch(numbers.plain(line[:200].replace('"', "").replace("\t", ";")))):
            continue
        key, value = re.sub("[^a-z]", "", parts["name"].lower()), parts["value"].strip(" ,;")
        name = next((name for name, pattern in _SETTINGS.items() if re.fullmatch(pattern, key)), None)
        if name in ("x", "y"):
            found[name] = "", value
        elif name and (number := numbers.NUMBER.match(value)):
            unit = value[number.end() :].strip(" ,;[]()") or parts["unit"] or ""
            if units.is_known(unit) != (name == "count") or not unit:
                found[name] = number[0].strip(" ,"), unit
    return found
