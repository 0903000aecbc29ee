"""Warnings about an answer that looks plausible but may be wrong.

Each is one sentence: its kind, a colon, what was seen, and what to change to about what value.
"""

from hpcfiber.solver.diagnosis import drift, edges, steps
from hpcfiber.solver.monitor import Monitor

_CHECKS = (
    edges.input_cut_off,
    edges.window_edge,
    edges.spectrum_edge,
    edges.negative_frequencies,
    edges.beyond_tables,
    steps.dispersion_step,
    steps.nonlinear_step,
    steps.loss_step,
    steps.map_step,
    drift.drift,
)


def diagnose(monitor: Monitor) -> tuple[str, ...]:
    return tuple(warning for check in _CHECKS if (warning := check(monitor)))
