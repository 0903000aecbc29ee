"""Dark cells beside bright ones, as at the edges of a square pulse.

Their phase is round-off, yet a shock runs faster than the phase and would take it up. They get their bright
neighbour's phase instead, so that no phase difference is seen where there is no phase.
"""

import math

from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.kernels.elementary import as_ordered_bits, from_bits, larger, power_of, scaled, smaller
from hpcfiber.solver.kernels.jit import FIELD, kernel, loop, scalar, use_full_vector_width

_CLIFF = 1e-12  # a fall in power by this factor from one cell to the next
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


@kernel((FIELD,))
def prepare(row: ComplexArray) -> float:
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
