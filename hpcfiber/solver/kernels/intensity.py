"""The pointwise parts of the nonlinear term of the full equation."""

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels.elementary import power_of, scaled
from hpcfiber.solver.kernels.jit import AXIS, FIELD, FIELDS, INDEX, REAL, REALS, kernel, use_full_vector_width


@kernel((FIELDS, INDEX, REAL, REAL, REALS))
def coupled_power(field: ComplexArray, mode: int, weight: float, others_weight: float, out: RealArray) -> None:
    """weight·(the power of `mode`) + others_weight·(the power of all other modes)."""
    use_full_vector_width()
    own = field[mode]
    for j in range(len(out)):
        out[j] = weight * power_of(own[j])
    for number in range(len(field)):
        if number != mode and others_weight != 0:
            other = field[number]
            for j in range(len(out)):
                out[j] += others_weight * power_of(other[j])


@kernel((FIELD, REALS))
def modulate(field: ComplexArray, potential: RealArray) -> None:
    use_full_vector_width()
    for j in range(len(field)):
        field[j] = scaled(field[j], potential[j])


@kernel((FIELD, AXIS, REAL, REAL, FIELD, FIELD))
def steepen(
    spectrum: ComplexArray,
    detuning: RealArray,
    shock_time: float,
    scale: float,
    divisor: ComplexArray,
    out: ComplexArray,
) -> None:
    """i·scale·(1 + SΩ)·spectrum, over `divisor` unless that is empty."""
    use_full_vector_width()
    if len(divisor):
        for j in range(len(out)):
            weight = (scale + scale * shock_time * detuning[j]) / power_of(divisor[j])
            out[j] = scaled(spectrum[j] * complex(divisor[j].imag, divisor[j].real), weight)
    else:
        for j in range(len(out)):
            out[j] = scaled(complex(-spectrum[j].imag, spectrum[j].real), scale + scale * shock_time * detuning[j])
