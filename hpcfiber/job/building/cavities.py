"""What a job asks of its line: one pass, or with [cavity] its settled light."""

from dataclasses import replace

from hpcfiber.errors import JobError
from hpcfiber.formatting import quantity
from hpcfiber.job.building.settings import Settings
from hpcfiber.job.keys import Table
from hpcfiber.model.case import Case
from hpcfiber.model.cavity import Cavity
from hpcfiber.model.problem import Problem

CAVITY = Table(Cavity.name)


def kind_of_problem(settings: Settings) -> type[Problem]:
    return Cavity if CAVITY in settings.tables else Problem


def with_problem(case: Case, settings: Settings) -> Case:
    if CAVITY not in settings.tables:
        return case
    fiber, values = case.fiber, settings[Cavity.name]
    if abs(fiber.length / fiber.period - 1) > 1e-9:
        raise JobError(
            f"fiber.length: in a cavity the segments are one round trip, {quantity(fiber.period, 'm', 6)}; remove it, "
            "and give cavity.round_trips."
        )
    if values.get("history") and not case.snapshots:
        raise JobError("cavity.history: output.snapshots = 0 keeps no field; set that to 1, or remove this.")
    usual = Cavity()
    defaults = {"settled": min(usual.settled, case.solver.accuracy / 1000 or usual.settled)}
    defaults["history"] = usual.history if case.snapshots > 1 else 0
    return replace(case, problem=Cavity(**Cavity.fields_from(defaults | values)))
