"""The [convergence] table, to the refinement levels of a case and its reference solution."""

from dataclasses import replace

from hpcfiber.errors import JobError
from hpcfiber.job.building.settings import Settings, overlay
from hpcfiber.job.building.solvers import build_solver
from hpcfiber.job.schema import REFERENCE
from hpcfiber.model import limits
from hpcfiber.model.case import Case
from hpcfiber.model.grid import Grid
from hpcfiber.model.parameters import Values

_TOLERANCE_PER_LEVEL = 10


def refinement_series(case: Case, settings: Settings) -> list[Case]:
    """The levels of a convergence study, and then its reference."""
    if case.is_automatic:
        raise JobError(
            "convergence: its levels refine a given grid and steps, and this job asks for an accuracy, which measures "
            "the error by itself; remove [convergence], or give [grid] and solver.steps."
        )
    if not case.snapshots:
        raise JobError("convergence: it compares output fields, and output.snapshots = 0 keeps none; set that to 1.")
    levels, refine = settings["convergence"]["levels"], settings["convergence"].get("refine", "both")

    def resolution(level: int) -> Values:
        time_level, step_level = level * (refine != "step"), level * (refine != "time")
        steps, tolerance = case.solver.steps, case.solver.tolerance / _TOLERANCE_PER_LEVEL**step_level
        return {"points": case.grid.points << time_level} | (
            {"steps": steps << step_level} if steps else {"tolerance": tolerance}
        )

    series = []
    for level in range(levels + 1):
        values = overlay(settings["solver"], resolution(level))
        values = overlay(values, settings[REFERENCE]) if level == levels else values
        solver, points = build_solver(values, case.fiber, REFERENCE), values["points"]
        if points > limits.POINTS or solver.steps > limits.STEPS or 0 < solver.tolerance < 0.99e-14:
            raise JobError(
                f"convergence.levels: level {level} would exceed a limit ({limits.POINTS:,} points, {limits.STEPS:,} "
                "steps, a tolerance of 1e-14); take fewer levels, or set convergence.reference."
            )
        series.append(replace(case, grid=Grid(case.grid.window, points), solver=solver, params={}))
    _check_reference(*series[-2:])
    return series


def _check_reference(finest: Case, reference: Case) -> None:
    ours, theirs = finest.solver, reference.solver
    is_same_scheme = replace(ours, steps=0, tolerance=0.0) == replace(theirs, steps=0, tolerance=0.0)
    if reference.is_automatic:
        return
    has_longer_steps = 0 < theirs.steps < ours.steps or 0 < ours.tolerance < theirs.tolerance
    if reference.grid.points < finest.grid.points or (is_same_scheme and has_longer_steps) or reference == finest:
        stepping = f"{ours.steps} steps" if ours.steps else f"a tolerance of {ours.tolerance:g}"
        raise JobError(
            f"{REFERENCE}: it must be finer than the last level, which has {finest.grid.points} points and {stepping}; "
            "refine it, or take fewer levels."
        )
