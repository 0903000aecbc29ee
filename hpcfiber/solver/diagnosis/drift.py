"""Drift in what the equation conserves, once loss and gain are allowed for."""

import math
from itertools import pairwise

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.finding import Finding
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.diagnosis import spectrum
from hpcfiber.solver.diagnosis.advice import lower_tolerance
from hpcfiber.solver.recording.monitor import Monitor

DRIFT = 1e-3
_SOUND_TOLERANCE = 1e-7  # above it, the drift need not fall in step with the tolerance


def drift(monitor: Monitor) -> Finding | None:
    fiber = monitor.case.fiber
    if fiber.adds_noise or fiber.effects or any(medium.loss.table for medium in fiber.media):
        return None  # what these take and add is not known beforehand
    modes = [mode for mode, power in enumerate(monitor.values[0, :, observation.POWER_SUM].tolist()) if power]
    if not modes or not (
        invariant := _of_one_field(monitor) if fiber.model.is_one_field else _invariant(monitor, modes)
    ):
        return None
    (name, values), modes = invariant, [0] if fiber.model.is_one_field else modes
    kept = values / (values[0] * _transmission(monitor)[:, modes])
    if fiber.has_gain or not all(each.is_flat for each in fiber.elements):
        kept = np.cumprod(np.where(_is_passive(monitor)[:, np.newaxis], kept[1:] / kept[:-1], 1.0), axis=0)
    change = np.abs(kept - 1).max(initial=0.0)
    if not DRIFT < change < math.inf:
        return None
    solver, excess = monitor.case.solver, 3 * min(change, 1.0) / DRIFT
    # Where the spectrum gives its own warning, that may know better than to advise more points.
    at_edge = spectrum.light_at_edge(monitor)
    points = at_edge.advice.get("grid.points", 0) if at_edge else 0
    if solver.steps:
        finer = 2 ** math.ceil(math.log2(excess) / min(monitor.case.method.order, 2))
        advice: dict[str, float] = {"solver.steps": solver.steps * finer}
        points = max(points, monitor.case.grid.points * (1 if monitor.case.method.is_multistage else finer))
    else:
        advice = lower_tolerance(min(solver.tolerance / excess**1.5, _SOUND_TOLERANCE))
    advice |= {"grid.points": points} if points > monitor.case.grid.points else {}
    return Finding("Drift", f"{name} should be conserved, and changes by {change:.2g} of its value", advice)


def _is_passive(monitor: Monitor) -> np.ndarray:
    """From each sample to the next, whether the light stays in one segment that has no gain."""
    line, places = monitor.line, monitor.z.tolist()
    spans = [line.span_at(z) if z or not line.fiber.leading_elements else None for z in places]
    has_gain = [any(medium.gain for medium in each.segment.media) for each in line.segments]
    return np.array([bool(a and a == b and not has_gain[a.segment]) for a, b in pairwise(spans)], bool)


def _invariant(monitor: Monitor, modes: list[int]) -> tuple[str, RealArray] | None:
    """Its name, and its values as [sample, mode] or [sample, 1]. `modes` are those with light in them."""
    largest = [monitor.line.largest[mode].nonlinear for mode in modes]
    energy = monitor.values[:, modes, observation.POWER_SUM]
    has_area_table = any(medium.nonlinearity.area_table for medium in monitor.case.fiber.media)
    is_local = not has_area_table and not any(each.raman_fraction for each in largest)
    if not any(each.steepening for each in largest) or (is_local and len(modes) == 1):
        return "the energy", energy
    along = monitor.line.nonlinearities[:, modes]
    rates = np.abs(along["cross_steepening"])
    if is_local and rates.max(axis=0).all():
        weights = 1 / rates.max(axis=0)
        if _agree(rates * weights) and _agree(_transmission(monitor)[:, modes]):
            return "the sum of E/(γSB) over the modes", (energy * weights).sum(axis=1, keepdims=True)
    has_one_xpm_factor = len(modes) == 1 or (along["cross_kerr"] == along["kerr"] * along["xpm_higher_order"]).all()
    if has_one_xpm_factor and not along["raman_slope"].any() and not np.ptp(along["shock_time"], axis=0).any():
        return "the photon number", monitor.values[:, modes, observation.PHOTON_SUM]
    return None


def _of_one_field(monitor: Monitor) -> tuple[str, RealArray] | None:
    """Its modes exchange light, so only their sum is kept, and only if all have the same loss."""
    along, transmission = monitor.line.nonlinearities, np.nan_to_num(_transmission(monitor))
    if not _agree(transmission) or not _agree(monitor.line.losses):
        return None
    if not along["steepening"].any():
        return "the energy", monitor.values[..., observation.POWER_SUM].sum(axis=1, keepdims=True)
    if not along["raman_slope"].any() and not np.ptp(along["shock_time"]):
        return "the photon number", monitor.values[..., observation.PHOTON_SUM].sum(axis=1, keepdims=True)
    return None


def _agree(by_mode: RealArray) -> bool:
    return np.allclose(by_mode, by_mode[:, :1], rtol=1e-9, atol=0)


def _transmission(monitor: Monitor) -> RealArray:
    """The share of the power left at each sample, as [sample, mode]; NaN once it is too small to compare with."""
    line = monitor.line
    if not any(each.loss for each in line.largest) and not line.fiber.elements:
        return np.ones(monitor.values.shape[:2])
    logarithm = np.array([line.log_transmission(z) for z in monitor.z.tolist()])
    return np.where(logarithm > -250, np.exp(logarithm), np.nan)
