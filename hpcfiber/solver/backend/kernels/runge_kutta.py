"""The pointwise parts of a Runge-Kutta step in the interaction picture."""

import math

from numba import types

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.kernels.elementary import power_of, scaled
from hpcfiber.solver.backend.kernels.jit import FIELDS, INDEX, REAL, REALS, kernel, scalar, use_full_vector_width

STAGES = types.complex128[:, :, ::1]


@scalar
def six_rows(slopes: ComplexArray, weights: RealArray, h: float, mode: int, start: int) -> tuple[tuple, tuple]:
    """Six rows and their weights. A row without weight repeats the first, which costs no more memory traffic."""

    def row(stage: int) -> ComplexArray:
        return slopes[stage if stage < len(weights) and weights[stage] != 0 else 0, mode, start:]

    def weight(stage: int) -> float:
        return h * weights[stage] if stage < len(weights) else 0.0

    return (
        (row(0), row(1), row(2), row(3), row(4), row(5)),
        (weight(0), weight(1), weight(2), weight(3), weight(4), weight(5)),
    )


@scalar
def weighted_sum(rows: tuple, weights: tuple, j: int) -> complex:
    first = scaled(rows[0][j], weights[0]) + scaled(rows[1][j], weights[1]) + scaled(rows[2][j], weights[2])
    return first + scaled(rows[3][j], weights[3]) + scaled(rows[4][j], weights[4]) + scaled(rows[5][j], weights[5])


@kernel((FIELDS, STAGES, REALS, REAL, FIELDS, FIELDS, INDEX, INDEX))
def stage(
    spectrum: ComplexArray,
    slopes: ComplexArray,
    weights: RealArray,
    h: float,
    factors: ComplexArray,
    out: ComplexArray,
    start: int,
    stop: int,
) -> None:
    """factor·(spectrum + h·Σ weight·slope), for up to six slopes."""
    use_full_vector_width()
    for mode in range(len(out)):
        rows, scales = six_rows(slopes, weights, h, mode, start)
        value, factor, result = spectrum[mode, start:], factors[mode, start:], out[mode, start:stop]
        for j in range(len(result)):
            result[j] = factor[j] * (value[j] + weighted_sum(rows, scales, j))


@kernel((FIELDS, STAGES, REALS, REAL, FIELDS, FIELDS, REAL), sums=True)
def relative_error(
    result: ComplexArray,
    slopes: ComplexArray,
    weights: RealArray,
    h: float,
    factors: ComplexArray,
    last_slope: ComplexArray,
    last_weight: float,
) -> float:
    """h·‖factor·Σ weight·slope + last_weight·last_slope‖ over ‖result‖, in the worst mode; infinite after overflow."""
    use_full_vector_width()
    largest = 0.0
    for mode in range(len(result)):
        rows, scales = six_rows(slopes, weights, h, mode, 0)
        value, factor, last, change, size = result[mode], factors[mode], last_slope[mode], 0.0, 0.0
        for j in range(len(value)):
            change += power_of(factor[j] * weighted_sum(rows, scales, j) + scaled(last[j], h * last_weight))
            size += power_of(value[j])
        if not math.isfinite(change + size):
            return math.inf
        if size > 0:
            largest = max(largest, change / size)
    return largest**0.5
