"""Raman scattering with a gain that is linear in the frequency shift: P = −γT_R·A·∂J/∂T, with J as in `kerr_raman`."""

from collections.abc import Sequence

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.couplings.base import Term
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.solver.backend.fourier import Transforms
from hpcfiber.solver.backend.kernels import intensity
from hpcfiber.solver.equation.responses.base import IntensityResponse
from hpcfiber.solver.equation.responses.filters import derivative


class RamanSlope(IntensityResponse):
    is_steepened = False

    def __init__(self, case: Case, transforms: Transforms) -> None:
        super().__init__(case, transforms)
        self._filter, self._derivative = transforms.real_filter(), derivative(case.grid)

    @staticmethod
    def acts(coefficients: Sequence[NonlinearCoefficients], term: Term) -> bool:
        return term is not Term.BY_OVERLAPS and any(each.raman_slope for each in coefficients)

    def potential(self, field: ComplexArray, mode: int, out: RealArray) -> None:
        here = self.coefficients[mode]
        intensity.coupled_power(field, mode, -here.raman_slope, -here.raman_slope * here.xpm_higher_order, out)
        self._filter(out, self._derivative)
