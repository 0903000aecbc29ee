"""The pass over the field before an upwind step: it finds the fastest wave, and gives dark cells a phase.

Beside bright cells, as at the edges of a square pulse, the phase of dark ones is round-off; yet a shock runs faster
than the phase, and would take that up. They get their bright neighbour's phase, so that no difference is seen there.
"""

import math

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.backend.kernels.elementary import as_ordered_bits, from_bits, larger, power_of, scaled, smaller
from hpcfiber.solver.backend.kernels.jit import FIELDS, kernel, loop, scalar, use_full_vector_width
from hpcfiber.solver.backend.kernels.records import RECORDS

_CLIFF = 1e-8  # a fall in power by this factor from one cell to the next
_DARK = _CLIFF**2  # of the peak
_LENT = 1e-32  # of the peak: the power that carries a lent phase
_REACH = 3  # cells; the scheme's stencil


@scalar
def _cliff_height(a: float, b: float) -> float:
    return larger(a, b) if smaller(a, b) < _CLIFF * larger(a, b) else 0.0


@loop
def _lend_phases(row: ComplexArray, peak: float) -> None:
    points = len(row)
    for j in range(points):
        power = power_of(row[j])
        if power > _CLIFF * peak:
            for direction in (-1, 1):
                for distance in range(1, _REACH + 1):
                    neighbour = (j + direction * distance) % points
                    if power_of(row[neighbour]) >= _DARK * peak:
                        break
                    row[neighbour] = scaled(row[j], math.sqrt(_LENT * peak / power))


@loop
def _prepare_row(row: ComplexArray) -> float:
    """Give the dark cells at any cliff a phase, and return the peak power."""
    use_full_vector_width()
    peak_bits = as_ordered_bits(power_of(row[0]))
    cliff_bits = as_ordered_bits(_cliff_height(power_of(row[0]), power_of(row[-1])))
    for j in range(len(row) - 1):
        power = power_of(row[j + 1])
        peak_bits = max(peak_bits, as_ordered_bits(power))
        cliff_bits = max(cliff_bits, as_ordered_bits(_cliff_height(power, power_of(row[j]))))
    peak = from_bits(peak_bits)
    if from_bits(cliff_bits) > _CLIFF * peak:
        _lend_phases(row, peak)
    return peak


@kernel((FIELDS, RECORDS))
def prepare(field: ComplexArray, integrals: np.ndarray) -> float:
    """Return how far in time the fastest wave runs in the step.

    That is the largest eigenvalue of the intensities' matrix at the peak powers, which bounds it everywhere.
    """
    first = _prepare_row(field[0])
    if len(field) == 1:
        return 3 * abs(integrals[0]["steepening"]) * first
    second = _prepare_row(field[1])
    cross1, cross2 = integrals[0]["cross_steepening"] * second, integrals[1]["cross_steepening"] * first
    speed1 = 3 * integrals[0]["steepening"] * first + cross1
    speed2 = 3 * integrals[1]["steepening"] * second + cross2
    return (abs(speed1 + speed2) + math.hypot(speed1 - speed2, 4 * math.sqrt(abs(cross1 * cross2)))) / 2
