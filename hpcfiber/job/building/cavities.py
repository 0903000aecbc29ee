"""The [cavity] table, to a Cavity; and the columns of results that it and the elements add."""

from dataclasses import replace

from hpcfiber.errors import JobError
from hpcfiber.formatting import quantity
from hpcfiber.job.building.plan import Plan
from hpcfiber.job.building.settings import Values
from hpcfiber.job.keys import SEGMENT, Table
from hpcfiber.job.problems import Problems
from hpcfiber.model.case import Case
from hpcfiber.model.cavity import Cavity
from hpcfiber.model.elements import element_of
from hpcfiber.model.measures import Measurement
from hpcfiber.model.measures.readings import OF_A_CAVITY, element_columns

CAVITY = Table("cavity")
_ROUND_TRIPS, _SETTLED, _HISTORY = 2000, 1e-6, 64


def in_cavity(case: Case, values: Values) -> Case:
    fiber = case.fiber
    if abs(fiber.length / fiber.period - 1) > 1e-9:
        raise JobError(
            f"fiber.length: in a cavity the segments are one round trip, {quantity(fiber.period, 'm', 6)}; remove it, "
            "and give cavity.round_trips."
        )
    if values.get("history") and not case.snapshots:
        raise JobError("cavity.history: output.snapshots = 0 keeps no field; set that to 1, or remove this.")
    settled = values.get("settled", min(_SETTLED, case.solver.accuracy / 1000 or _SETTLED))
    history = values.get("history", _HISTORY if case.snapshots > 1 else 0)
    return replace(case, cavity=Cavity(values.get("round_trips", _ROUND_TRIPS), settled, history))


def with_readings(measures: tuple[Measurement, ...], plan: Plan, problems: Problems) -> tuple[Measurement, ...]:
    kinds = [values.get("element") for values in plan.base.numbered(SEGMENT)]
    columns = dict(element_columns([element_of(kind) for kind in kinds if isinstance(kind, str)]).values())
    if CAVITY in plan.base.tables or any(address.table == CAVITY for axis in plan.axes for address in axis):
        columns = {name: name for name in OF_A_CAVITY} | columns
    for each in measures:
        if each.name in columns:
            problems.add(f"measure: there is a column {each.name} already; choose another name.")
    return *(Measurement(*column) for column in columns.items()), *measures
