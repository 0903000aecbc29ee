"""The pieces of the exp(hN)·A baselines, which differentiate the field itself."""

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.kernels.elementary import exponential, power_of, rotation, scaled
from hpcfiber.solver.backend.kernels.jit import FIELD, REAL, REALS, kernel, use_full_vector_width
from hpcfiber.solver.backend.kernels.records import RECORDS


@kernel((FIELD, REAL, FIELD, REALS))
def central_differences(field: ComplexArray, dt: float, field_slope: ComplexArray, power_slope: RealArray) -> None:
    use_full_vector_width()
    scale = 0.5 / dt
    for j in range(len(field) - 2):
        field_slope[j + 1] = scaled(field[j + 2] - field[j], scale)
        power_slope[j + 1] = (power_of(field[j + 2]) - power_of(field[j])) * scale
    for end in (-1, 0):
        field_slope[end] = scaled(field[end + 1] - field[end - 1], scale)
        power_slope[end] = (power_of(field[end + 1]) - power_of(field[end - 1])) * scale


@kernel((FIELD, FIELD, FIELD, REALS, RECORDS, REAL, FIELD))
def apply_operator(
    field: ComplexArray,
    at: ComplexArray,
    field_slope: ComplexArray,
    power_slope: RealArray,
    integrals: np.ndarray,
    share: float,
    out: ComplexArray,
) -> None:
    """exp(share·hN(at))·field, with N = iγ(|A|² + iS·Ā∂A + (iS − T_R)∂|A|²) and the slopes of `at`."""
    use_full_vector_width()
    own = integrals[0]
    kerr, steepening, raman = share * own["kerr"], share * own["steepening"], share * own["raman_slope"]
    for j in range(len(out)):
        current = at[j].conjugate() * field_slope[j]
        phase = kerr * power_of(at[j]) - steepening * current.imag - raman * power_slope[j]
        out[j] = field[j] * scaled(rotation(phase), exponential(-steepening * (current.real + power_slope[j])))
