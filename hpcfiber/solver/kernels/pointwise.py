"""Kernels in which no point depends on another: the linear step and the Kerr rotation."""

import numpy as np

from hpcfiber.model.coefficients import CROSS_KERR, GROUP_DELAY, KERR, LOSS
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels.elementary import exponential, larger, power_of, rotation, scaled
from hpcfiber.solver.kernels.jit import (
    AXIS,
    FIELD,
    FIELDS,
    INDEX,
    REAL,
    REAL_ROWS,
    REALS,
    kernel,
    use_full_vector_width,
)

_DARKEST = -150.0  # a factor's logarithm is held above this, so that it can be divided by


@kernel((FIELDS, FIELDS, REAL, FIELDS, INDEX, INDEX))
def multiply(
    values: ComplexArray, factors: ComplexArray, scale: float, out: ComplexArray, start: int, stop: int
) -> None:
    use_full_vector_width()
    for mode in range(len(out)):
        value, factor, product = values[mode, start:stop], factors[mode, start:stop], out[mode, start:stop]
        for j in range(len(product)):
            product[j] = scaled(value[j] * factor[j], scale)


@kernel((REALS, AXIS, REALS))
def taylor_phase(integrals: RealArray, detuning: RealArray, phase: RealArray) -> None:
    """Σ βₖΩᵏ/k! from k = 1, by Horner's rule."""
    use_full_vector_width()
    phase[:] = 0.0
    for order in range(len(integrals) - GROUP_DELAY, 0, -1):
        beta, inverse = integrals[GROUP_DELAY + order - 1], 1 / order
        for j in range(len(phase)):
            phase[j] = (phase[j] + beta) * (detuning[j] * inverse)


@kernel((REALS, REALS, REALS, FIELD))
def linear_factor(integrals: RealArray, phase: RealArray, extra_loss: RealArray, out: ComplexArray) -> None:
    """exp(i·phase − loss/2). `extra_loss` has a value for each bin, or is empty."""
    use_full_vector_width()
    loss = integrals[LOSS]
    if len(extra_loss):
        for j in range(len(out)):
            out[j] = scaled(rotation(phase[j]), exponential(larger(_DARKEST, -0.5 * (loss + extra_loss[j]))))
    else:
        amplitude = np.exp(larger(_DARKEST, -0.5 * loss))
        for j in range(len(out)):
            out[j] = scaled(rotation(phase[j]), amplitude)


@kernel((FIELDS, REAL_ROWS, FIELDS, INDEX, INDEX))
def kerr_rotation(field: ComplexArray, integrals: RealArray, out: ComplexArray, start: int, stop: int) -> None:
    use_full_vector_width()
    for mode in range(len(out)):
        own, other, rotated = field[mode, start:stop], field[mode - 1, start:stop], out[mode, start:stop]
        kerr, cross = integrals[mode, KERR], integrals[mode, CROSS_KERR]
        if len(out) == 1:
            for j in range(len(rotated)):
                rotated[j] = own[j] * rotation(kerr * power_of(own[j]))
        else:
            for j in range(len(rotated)):
                rotated[j] = own[j] * rotation(kerr * power_of(own[j]) + cross * power_of(other[j]))
