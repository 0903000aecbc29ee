"""How much of the light lies how far out in the window or in the spectrum."""

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.kernels.elementary import power_of
from hpcfiber.solver.backend.kernels.jit import FIELD, FLAG, REAL, REALS, kernel, use_full_vector_width


@kernel((FIELD, FLAG, REAL, REALS), sums=True)
def outer_shares(values: ComplexArray, is_spectrum: bool, noise: float, out: RealArray) -> float:
    """out[k] is the share of the energy that lies beyond k/len(out) of the way from the centre to the edge.

    Noise of this mean power is left out, with a margin for its scatter. The whole energy is returned.
    """
    use_full_vector_width()
    points, shells = len(values), len(out)
    half, beyond, total = points // 2, 0.0, 0.0
    for shell in range(shells - 1, -1, -1):
        inner, outer = half * shell // shells, half * (shell + 1) // shells
        first, last = (inner, outer) if is_spectrum else (half - outer, half - inner)
        low, high, energy = values[first:last], values[points - last : points - first], 0.0
        for j in range(len(low)):
            energy += power_of(low[j]) + power_of(high[j])
        total += energy
        beyond += max(energy - noise * (4 * len(low) + 30), 0.0)
        out[shell] = beyond
    for shell in range(shells):
        out[shell] = out[shell] / total if total > 0 else 0.0
    return total
