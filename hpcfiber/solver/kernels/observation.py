"""The few numbers that are noted of a field, many times along the fiber."""

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels.elementary import as_ordered_bits, from_bits, larger, power_of
from hpcfiber.solver.kernels.jit import AXIS, FIELD, REAL, REALS, kernel, loop, use_full_vector_width

# The columns of one mode's observation.
PEAK_POWER, POWER_SUM, EDGE_POWER = range(3)
PEAK_DENSITY, EDGE_DENSITY, PHOTON_SUM, BANDWIDTH, LOWEST_DETUNING, HIGHEST_DETUNING = range(3, 9)
COLUMNS = 9

EDGE_SHARE = 50  # the edge is this part of the points, on each side
LIT = 1e-6  # a bin with less than this share of the spectrum's peak is dark


@loop
def _peak(values: ComplexArray) -> float:
    use_full_vector_width()
    bits = 0
    for j in range(len(values)):
        bits = max(bits, as_ordered_bits(power_of(values[j])))
    return from_bits(bits)


@kernel((FIELD, REALS), sums=True)
def observe_field(field: ComplexArray, out: RealArray) -> None:
    use_full_vector_width()
    edge, total = max(len(field) // EDGE_SHARE, 1), 0.0
    for j in range(len(field)):
        total += power_of(field[j])
    out[PEAK_POWER], out[POWER_SUM] = _peak(field), total
    out[EDGE_POWER] = larger(_peak(field[:edge]), _peak(field[len(field) - edge :]))


@kernel((FIELD, AXIS, REAL, REAL, REALS), sums=True)
def observe_spectrum(
    spectrum: ComplexArray, detuning: RealArray, noise_floor: float, shock_time: float, out: RealArray
) -> None:
    use_full_vector_width()
    half, edge = len(spectrum) // 2, max(len(spectrum) // EDGE_SHARE, 1)
    out[PEAK_DENSITY], out[EDGE_DENSITY] = _peak(spectrum), _peak(spectrum[half - edge : half + edge])
    threshold = larger(LIT * out[PEAK_DENSITY], noise_floor)
    photons = total = first_moment = second_moment = 0.0
    below = above = 0  # the band's reach from the carrier
    for j in range(len(spectrum)):
        density, frequency = power_of(spectrum[j]), 1 + shock_time * detuning[j]
        photons += density / frequency if frequency > 0.05 else 0.0
        lit, shift = (density, detuning[j]) if density > threshold else (0.0, 0.0)
        total += lit
        first_moment += lit * shift
        second_moment += lit * shift * shift
        below = max(below, as_ordered_bits(larger(-shift, 0.0)))
        above = max(above, as_ordered_bits(larger(shift, 0.0)))
    out[PHOTON_SUM], out[LOWEST_DETUNING], out[HIGHEST_DETUNING] = photons, -from_bits(below), from_bits(above)
    out[BANDWIDTH] = larger(second_moment / total - (first_moment / total) ** 2, 0.0) ** 0.5 if total > 0 else 0.0
