"""A peak power at which the beam would collapse, which no model with fixed modes can follow."""

import math
from functools import lru_cache

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.geometries.guide import guide_of
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.fiber.parts import Fiber
from hpcfiber.model.fiber.profile import value_at
from hpcfiber.model.finding import Finding
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.recording.monitor import Monitor

_COLLAPSE = 1.86 / (4 * math.pi * 1.45)  # times λ²/n₂, for the index of silica


def above_critical_power(monitor: Monitor) -> Finding | None:
    line, peaks = monitor.line, monitor.values[..., observation.PEAK_POWER]
    inverse = _inverse_critical_powers(line.fiber)
    if not (peaks @ inverse.max(axis=0) >= 1).any():
        return None
    found = [(0.0, 0.0)]
    for z, powers in zip(monitor.z.tolist(), peaks, strict=True):
        is_output = z > line.fiber.length - 2 * line.slack
        span = line.span_at(z - 4 * line.slack * is_output)
        # Light that has yet to be stretched, or has been compressed, is not in the glass.
        has_left = is_output and span.end < z + 2 * line.slack and line.elements_at_end(span)
        if not has_left and (z or not line.fiber.leading_elements):
            found.append((powers @ inverse[span.segment], powers.sum()))
    excess, peak = max(found)
    if excess < 1:
        return None
    return Finding(
        "Self-focusing",
        f"the power reaches {quantity(peak, 'W', 2)}, and above {quantity(peak / excess, 'W', 2)} a beam collapses in "
        "glass",
        remedy="lower it, since no set of modes can follow that",
    )


@lru_cache(maxsize=64)
def _inverse_critical_powers(fiber: Fiber) -> RealArray:
    """As [segment, mode]; zero where n₂ is unknown or defocuses."""
    return np.array(
        [
            [max(_n2(each), 0.0) / (_COLLAPSE * each.wavelength**2) for each in segment.media]
            for segment in fiber.segments
        ]
    )


def _n2(medium: Medium) -> float:
    """In the middle of its segment."""
    given = medium.nonlinearity
    if given.n2:
        return float(value_at(given.n2, 0.5))
    area = value_at(given.effective_area, 0.5)
    if not area and (table := given.area_table or (medium.geometry and guide_of(medium.geometry).area)):
        area = table.interpolate(medium.carrier)
    return float(value_at(given.gamma, 0.5) * area * medium.wavelength / math.tau)
