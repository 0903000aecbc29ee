"""What a case will cost, and what it will warn of, before it is run."""

import math
import time
from dataclasses import replace

import numpy as np

from hpcfiber.model.case import Case, Solver
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.nonlinearity import Nonlinearity
from hpcfiber.model.fiber.parts import Fiber, Segment
from hpcfiber.model.finding import Finding
from hpcfiber.model.grid import Grid
from hpcfiber.model.scales import nonlinear_phase, scales_of
from hpcfiber.solver.diagnosis import diagnose, window
from hpcfiber.solver.fourier import Transforms, aligned
from hpcfiber.solver.methods import STEPPERS
from hpcfiber.solver.monitor import Monitor
from hpcfiber.solver.propagation import Propagation, launch
from hpcfiber.solver.stepper import SolverError

_SET_UP = 3e-4  # s for a case
_PER_STEP = 4e-6  # s for a pair of transforms, whatever its length
_PER_POINT = 7e-10  # s for a pair of transforms and the kernels between, per point and power of two
_PREVIEW_STEPS = 32
_TRIAL_POINTS = 16384


def rough_seconds(case: Case) -> float:
    """From the sizes alone. It is good for ranking cases against each other, not for a clock."""
    stepper, points, steps = STEPPERS[case.solver.method], case.grid.points, float(case.solver.steps)
    if not steps:
        stops = len(case.fiber.segments) * case.fiber.length / case.fiber.period
        steps = 3 * (20 + stops + nonlinear_phase(case) * case.solver.tolerance ** (-1 / (stepper.order + 1)))
    return _SET_UP + steps * case.modes * stepper.transform_pairs * (
        _PER_STEP + _PER_POINT * points * math.log2(points)
    )


def speed_factor(case: Case, trial: float) -> float:
    """Real time over `rough_seconds` on this machine, from running the case for `trial` seconds.

    A large grid is tried with fewer points, since planning its transforms would take longer than the trial.
    """
    case = replace(case, grid=Grid(case.grid.window, min(case.grid.points, _TRIAL_POINTS)))
    propagation = Propagation(case, lambda *_: None)
    try:
        propagation.run(lambda: propagation.state.steps > 0)  # the first step also loads tables and plans
        began, from_z = time.perf_counter(), propagation.state.z
        propagation.run(lambda: propagation.state.z > from_z and time.perf_counter() - began > trial)
    except SolverError:
        return 1.0
    share = (propagation.state.z - from_z) / case.fiber.length
    return (time.perf_counter() - began) / (share * rough_seconds(case)) if share else 1.0


def memory_bytes(case: Case) -> int:
    """What solving adds to the idle process, when snapshots go to a file."""
    return STEPPERS[case.solver.method].fields_in_memory * 16 * case.modes * case.grid.points


def foreseen_findings(case: Case) -> list[Finding]:
    """The warnings that the input raises; and that of the window, where dispersion alone decides the spread."""
    with np.errstate(all="ignore"):
        transforms, spectrum = (
            Transforms(case.modes, case.grid.points, expected=1),
            aligned((case.modes, case.grid.points)),
        )
        launch(case, transforms, spectrum)
        monitor = Monitor(case, transforms)
        monitor.observe(0.0, spectrum)
        findings = list(diagnose(monitor))
    if any(_may_be_held_together(case, mode) for mode in range(case.modes)):
        return findings
    linear = replace(case, fiber=_without_nonlinearity(case.fiber), solver=Solver("kerr", _PREVIEW_STEPS), snapshots=2)
    preview = Propagation(linear, lambda *_: None)
    try:
        preview.run()
    except SolverError:
        return findings
    if at_edge := window.light_at_edge(preview.monitor):
        return [at_edge, *(finding for finding in findings if finding.kind != at_edge.kind)]
    return findings


def _may_be_held_together(case: Case, mode: int) -> bool:
    """Whether the nonlinearity is strong enough, and of the right sign anywhere, to form solitons."""
    scales = scales_of(case, mode)
    return line_of(case.fiber).can_form_solitons[mode] and scales.nonlinear_length < 4 * scales.dispersion_length


def _without_nonlinearity(fiber: Fiber) -> Fiber:
    def linear(segment: Segment) -> Segment:
        return Segment(segment.length, tuple(replace(medium, nonlinearity=Nonlinearity()) for medium in segment.media))

    return Fiber(fiber.length, tuple(linear(part) if isinstance(part, Segment) else part for part in fiber.parts))
