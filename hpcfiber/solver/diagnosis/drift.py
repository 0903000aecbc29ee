"""Drift in what the equation conserves, once loss and gain are allowed for."""

import math

import numpy as np

from hpcfiber.model import coefficients as column
from hpcfiber.model.constants import RealArray
from hpcfiber.solver.diagnosis import edges
from hpcfiber.solver.kernels import observation as seen
from hpcfiber.solver.methods import STEPPERS
from hpcfiber.solver.monitor import Monitor

DRIFT = 1e-3
_SOUND_TOLERANCE = 1e-7  # above it, the drift need not fall in step with the tolerance


def drift(monitor: Monitor) -> str | None:
    if any(medium.loss_table or medium.noise_figure for medium in monitor.case.fiber.media):
        return None  # what these take and add is not known beforehand
    lit = [mode for mode, power in enumerate(monitor.values[0, :, seen.POWER_SUM].tolist()) if power]
    if not lit or not (invariant := _invariant(monitor, lit)):
        return None
    name, values = invariant
    change = np.abs(values / (values[0] * _transmission(monitor)[:, lit]) - 1).max()
    if not DRIFT < change < math.inf:
        return None
    solver, excess = monitor.case.solver, 3 * min(change, 1.0) / DRIFT
    points = edges.points_needed(monitor)
    if solver.steps:
        finer = 2 ** math.ceil(math.log2(excess) / min(STEPPERS[solver.method].order, 2))
        advice = f"solver.steps to about {solver.steps * finer}"
        points = max(points, monitor.case.grid.points * (1 if solver.method == "rk4ip" else finer))
    else:
        advice = f"solver.tolerance to about {min(solver.tolerance / excess**1.5, _SOUND_TOLERANCE):.0e}"
    advice += f" and grid.points to {points}" * (points > monitor.case.grid.points)
    return f"Drift: {name} should be conserved, and changes by {change:.2g} of its value; set {advice}."


def _invariant(monitor: Monitor, lit: list[int]) -> tuple[str, RealArray] | None:
    """Its name, and its values as [sample, lit mode] or [sample, 1]."""
    largest, energy = [monitor.line.largest[mode] for mode in lit], monitor.values[:, lit, seen.POWER_SUM]
    has_area_table = any(medium.area_table for medium in monitor.case.fiber.media)
    is_local = not has_area_table and not any(row[column.RAMAN_FRACTION] for row in largest)
    if not any(row[column.STEEPENING] for row in largest) or (is_local and len(lit) == 1):
        return "the energy", energy
    samples = monitor.line.samples[:, lit]
    if is_local:
        first, second = np.abs(samples[..., column.CROSS_STEEPENING]).T
        weights = np.array([second.max(), first.max()])
        is_steady = np.allclose(first * weights[0], second * weights[1], rtol=1e-9, atol=0)
        left = _transmission(monitor)
        if weights.all() and is_steady and np.allclose(left[:, 0], left[:, 1], rtol=1e-9, atol=0):
            return "the sum of E/(γSB) over the modes", (energy * weights).sum(axis=1, keepdims=True)
    xpm_kerr, xpm_higher = (
        samples[..., column.CROSS_KERR],
        samples[..., column.KERR] * samples[..., column.XPM_HIGHER_ORDER],
    )
    is_all_steepened = not samples[..., column.RAMAN_SLOPE].any() and (len(lit) == 1 or (xpm_kerr == xpm_higher).all())
    if is_all_steepened and not np.ptp(samples[..., column.SHOCK_TIME], axis=0).any():
        return "the photon number", monitor.values[:, lit, seen.PHOTON_SUM]
    return None


def _transmission(monitor: Monitor) -> RealArray:
    """The share of the power left at each sample, as [sample, mode]; NaN once it is too small to compare with."""
    line = monitor.line
    if not any(row[column.LOSS] for row in line.largest) and not any(each.segment.amplifies for each in line.segments):
        return np.ones(monitor.values.shape[:2])
    logarithm = np.array([line.log_transmission(z) for z in monitor.z.tolist()])
    return np.where(logarithm > -250, np.exp(logarithm), np.nan)
