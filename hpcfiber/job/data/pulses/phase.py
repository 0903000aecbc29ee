"""The phase in a pulse's file: its sign, and that no column of it is left out."""

import re
from collections.abc import Iterable

from hpcfiber.job.data.columns.data_file import DataFile, not_used
from hpcfiber.job.data.columns.roles import Role
from hpcfiber.job.data.formats.arrays import ArrayEntries
from hpcfiber.job.data.formats.sheet import Column
from hpcfiber.job.data.formats.titles import trailing_unit
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.model.finding import Finding, Severity

_CONVENTIONS = {"exp(-iwt)": 1, "exp(+iwt)": -1, "exp(iwt)": -1}  # the sign that brings a phase to ours
_CHOICES = 'convention = "exp(-iwt)" (as here and in Agrawal) or "exp(+iwt)"'


def check_nothing_dropped(data: DataFile, roles: Iterable[Role]) -> None:
    """Without its phase a chirped pulse is another pulse, and nothing later would show it."""
    used, unused = data.roles_read(), data.columns_left().values()
    if ignored := [role.name for role in roles if role.name in data.entries and role.name not in used]:
        raise BadValue(
            f"{ignored[0]} does not go with {' and '.join(used)}; give field, real and imag, or power and phase."
        )
    if "convention" in data.entries:
        phase_sign(data)
    if _has_read_phase(data):
        return
    suspects = [each for each in unused if re.search("phase|imag", each.name.lower()) or _is_angle(_unit(each))]
    if suspects:
        column, unit = shown(suspects[0].name), _unit(suspects[0])
    elif "convention" in data.entries and data.numbers_left():
        column, unit = data.numbers_left()[0], ""
    else:
        return
    if "imag" not in column.lower():
        unit = unit if _is_angle(unit) else "rad"
        mend = f'say which column it is, like phase = {{ column = {column}, unit = "{unit}" }}'
    elif "field" in used:
        mend = f"name the parts in place of field, like real = {{ column = 2 }} and imag = {{ column = {column} }}"
    else:
        raise BadValue(
            f"{data.path} has an imaginary part, which only goes with real over time; convert it to a phase."
        )
    convention = f", and add {_CHOICES}" * ("convention" not in data.entries)
    raise BadValue(f"{data.path} seems to have a phase that would be left out; next to path, {mend}{convention}.")


def _has_read_phase(data: DataFile) -> bool:
    return data.has_read_complex or bool({"phase", "imag"} & set(data.roles_read()))


def _unit(column: Column) -> str:
    return column.unit or trailing_unit(column.name)[1]


def _is_angle(unit: str) -> bool:
    return units.is_unit_of(unit, units.ANGLE)


def unused_numbers(data: DataFile) -> tuple[Finding, ...]:
    if not (unused := data.numbers_left()):
        return ()
    observation = not_used(unused)
    if _has_read_phase(data) or not unused[0].isdigit():
        return (Finding("Unused columns", observation, remedy="check that none is needed", severity=Severity.note),)
    remedy = f'if one is the phase, say which, like phase = {{ column = {unused[0]}, unit = "rad" }}, with {_CHOICES}'
    return (Finding("Unused columns", f"{observation}, so the pulse has a flat phase", remedy=remedy),)


def phase_sign(data: DataFile) -> int:
    if "convention" not in data.entries:
        if isinstance(data.entries, ArrayEntries):
            return 1
        raise BadValue(f"{data.path} has a phase, whose sign depends on how the carrier is written; add {_CHOICES}.")
    written = re.sub(r"[ *·_0]", "", numbers.plain(str(data.entries["convention"])).lower())
    if sign := _CONVENTIONS.get(written.replace("ω", "w").replace("omega", "w").replace("j", "i")):
        return sign
    raise BadValue(f"{shown(data.entries['convention'])} is not known; write {_CHOICES}.")
