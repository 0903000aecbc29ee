"""The pointwise parts of a Runge-Kutta step in the interaction picture."""

import numba
from numba import types

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels.elementary import power_of, scaled
from hpcfiber.solver.kernels.jit import (
    AXIS,
    FIELD,
    FIELDS,
    INDEX,
    REAL,
    REALS,
    kernel,
    loop,
    stack_doubles,
    use_full_vector_width,
)

_STAGES = types.complex128[:, :, ::1]
_TILE = 512
_TILE_DOUBLES = 2 * _TILE


@loop
def _weighted_sum(slopes: ComplexArray, weights: RealArray, h: float, mode: int, first: int, total: RealArray) -> None:
    """h·Σ weight·slope for the tile that begins at `first`, with real and imaginary parts in turn."""
    use_full_vector_width()
    total[:] = 0.0
    for stage in range(len(weights)):
        if weights[stage] != 0:
            weight, slope = h * weights[stage], slopes[stage, mode, first:].view(numba.float64)
            for i in range(len(total)):
                total[i] += weight * slope[i]


@kernel((FIELDS, _STAGES, REALS, REAL, FIELDS, FIELDS, INDEX, INDEX))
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
    """factor·(spectrum + h·Σ weight·slope)."""
    use_full_vector_width()
    total = numba.carray(stack_doubles(_TILE_DOUBLES), _TILE_DOUBLES)
    for mode in range(len(out)):
        for first in range(start, stop, _TILE):
            count = min(_TILE, stop - first)
            _weighted_sum(slopes, weights, h, mode, first, total[: 2 * count])
            value, factor, result = spectrum[mode, first:], factors[mode, first:], out[mode, first:]
            for i in range(count):
                result[i] = factor[i] * (value[i] + complex(total[2 * i], total[2 * i + 1]))


@kernel((FIELDS, _STAGES, REALS, REAL), sums=True)
def relative_size(spectrum: ComplexArray, slopes: ComplexArray, weights: RealArray, h: float) -> float:
    """‖h·Σ weight·slope‖ over ‖spectrum‖, in the mode where that is largest; NaN if it is so in any."""
    use_full_vector_width()
    total = numba.carray(stack_doubles(_TILE_DOUBLES), _TILE_DOUBLES)
    largest = 0.0
    for mode in range(len(spectrum)):
        change = size = 0.0
        for first in range(0, spectrum.shape[1], _TILE):
            value = spectrum[mode, first : first + _TILE].view(numba.float64)
            _weighted_sum(slopes, weights, h, mode, first, total[: len(value)])
            for i in range(len(value)):
                change += total[i] * total[i]
                size += value[i] * value[i]
        if size > 0 and (change > largest * size or change != change):
            largest = change / size
    return largest**0.5


@kernel((FIELD, FIELD, REAL, REAL, REALS))
def mixed_power(own: ComplexArray, other: ComplexArray, weight: float, other_weight: float, out: RealArray) -> None:
    use_full_vector_width()
    if other_weight == 0:
        for j in range(len(out)):
            out[j] = weight * power_of(own[j])
    else:
        for j in range(len(out)):
            out[j] = weight * power_of(own[j]) + other_weight * power_of(other[j])


@kernel((FIELD, REALS))
def modulate(field: ComplexArray, potential: RealArray) -> None:
    use_full_vector_width()
    for j in range(len(field)):
        field[j] = scaled(field[j], potential[j])


@kernel((FIELD, AXIS, REAL, REAL, FIELD))
def steepen(spectrum: ComplexArray, detuning: RealArray, shock_time: float, scale: float, out: ComplexArray) -> None:
    """i·scale·(1 + SΩ)·spectrum."""
    use_full_vector_width()
    for j in range(len(out)):
        out[j] = scaled(complex(-spectrum[j].imag, spectrum[j].real), scale + scale * shock_time * detuning[j])


@kernel((FIELDS, FIELDS, FIELDS, INDEX, INDEX))
def divide(values: ComplexArray, factors: ComplexArray, out: ComplexArray, start: int, stop: int) -> None:
    use_full_vector_width()
    for mode in range(len(out)):
        value, factor, quotient = values[mode, start:stop], factors[mode, start:stop], out[mode, start:stop]
        for j in range(len(quotient)):
            quotient[j] = scaled(value[j] * factor[j].conjugate(), 1 / power_of(factor[j]))
