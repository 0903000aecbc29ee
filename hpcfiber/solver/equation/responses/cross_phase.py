"""The cross-phase modulation that `kerr_raman` leaves over where C differs from B: P = γ(C − B)·A·Σ I_other."""

from collections.abc import Sequence

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.couplings.base import Term
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.solver.backend.kernels import intensity
from hpcfiber.solver.equation.responses.base import IntensityResponse


class ExcessCrossPhase(IntensityResponse):
    is_steepened = False

    @staticmethod
    def acts(coefficients: Sequence[NonlinearCoefficients], term: Term) -> bool:
        return term is Term.BY_INTENSITY and len(coefficients) > 1 and any(map(_excess, coefficients))

    def potential(self, field: ComplexArray, mode: int, out: RealArray) -> None:
        intensity.coupled_power(field, mode, 0.0, _excess(self.coefficients[mode]), out)


def _excess(here: NonlinearCoefficients) -> float:
    return here.cross_kerr - here.kerr * here.xpm_higher_order
