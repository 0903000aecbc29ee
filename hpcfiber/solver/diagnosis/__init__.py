"""Checks for an answer that looks plausible but may be wrong. Each takes the observations, and is listed here."""

from collections.abc import Callable

from hpcfiber.model.finding import Finding
from hpcfiber.solver.diagnosis import drift, input_file, spectrum, steps, tables, window
from hpcfiber.solver.monitor import Monitor

CHECKS: list[Callable[[Monitor], Finding | None]] = [
    input_file.cut_off,
    window.light_at_edge,
    spectrum.light_at_edge,
    spectrum.negative_frequencies,
    tables.light_beyond,
    steps.dispersion_step,
    steps.nonlinear_step,
    steps.loss_step,
    steps.map_step,
    drift.drift,
]


def diagnose(monitor: Monitor) -> tuple[Finding, ...]:
    return tuple(finding for check in CHECKS if (finding := check(monitor)))
