"""The pointwise parts of the models with two polarisations."""

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.kernels.elementary import power_of, rotation, scaled
from hpcfiber.solver.backend.kernels.jit import AXIS, FIELD, FIELDS, INDEX, REAL, REALS, kernel, use_full_vector_width


@kernel((FIELD, FIELD, REALS, REALS, REALS, REALS))
def parameters(x: ComplexArray, y: ComplexArray, s0: RealArray, s1: RealArray, s2: RealArray, s3: RealArray) -> None:
    use_full_vector_width()
    for j in range(len(x)):
        along, across, product = power_of(x[j]), power_of(y[j]), x[j].conjugate() * y[j]
        s0[j], s1[j], s2[j], s3[j] = along + across, along - across, 2 * product.real, 2 * product.imag


@kernel((FIELD, FIELD, REALS, REALS, REALS, REALS, REALS))
def polarise(
    x: ComplexArray, y: ComplexArray, s0: RealArray, s1: RealArray, s2: RealArray, s3: RealArray, weights: RealArray
) -> None:
    """Multiply the field by Σ weightₖ·Sₖ·σₖ, with the Pauli matrices for which Sₖ = A†σₖA."""
    use_full_vector_width()
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    for j in range(len(x)):
        along, across, mixing = x[j], y[j], complex(w2 * s2[j], w3 * s3[j])
        x[j] = scaled(along, w0 * s0[j] + w1 * s1[j]) + mixing.conjugate() * across
        y[j] = scaled(across, w0 * s0[j] - w1 * s1[j]) + mixing * along


@kernel((FIELDS, REAL, FIELDS, INDEX, INDEX))
def ellipse_rotation(field: ComplexArray, kerr: float, out: ComplexArray, start: int, stop: int) -> None:
    """The exact Kerr step with the coherent term: a phase of γS₀, and a turn of the ellipse by γS₃/3."""
    use_full_vector_width()
    x, y, new_x, new_y = field[0, start:stop], field[1, start:stop], out[0, start:stop], out[1, start:stop]
    for j in range(len(x)):
        phase = rotation(kerr * (power_of(x[j]) + power_of(y[j])))
        turn = rotation(kerr * (2 / 3) * (x[j].conjugate() * y[j]).imag)
        along, across = phase * x[j], phase * y[j]
        new_x[j] = scaled(along, turn.real) - scaled(across, turn.imag)
        new_y[j] = scaled(along, turn.imag) + scaled(across, turn.real)


@kernel((FIELD, FIELD, FIELDS, REAL, AXIS))
def turn_and_delay(x: ComplexArray, y: ComplexArray, matrix: ComplexArray, delay: float, detuning: RealArray) -> None:
    """Multiply the spectra by the matrix, and then put `x` behind `y` by the delay."""
    use_full_vector_width()
    xx, xy, yx, yy = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for j in range(len(x)):
        along, across, late = x[j], y[j], rotation(0.5 * delay * detuning[j])
        x[j], y[j] = late * (xx * along + xy * across), late.conjugate() * (yx * along + yy * across)
