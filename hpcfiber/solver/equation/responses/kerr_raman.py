"""The Kerr effect with the delayed Raman response: P = A·(R ∗ J), where R = (1 − f_R)·δ + f_R·h_R.

J is the mode's own intensity plus B times that of the other modes.
"""

from collections.abc import Sequence
from functools import cached_property

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.couplings.base import Term
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.model.fiber.parts import Segment
from hpcfiber.solver.backend.fourier import RealFilter
from hpcfiber.solver.backend.kernels import intensity
from hpcfiber.solver.equation.responses.base import IntensityResponse
from hpcfiber.solver.equation.responses.filters import whole_response


class KerrAndRaman(IntensityResponse):
    is_steepened = True

    @cached_property
    def _filter(self) -> RealFilter:
        return self.transforms.real_filter()

    @staticmethod
    def acts(coefficients: Sequence[NonlinearCoefficients], term: Term) -> bool:
        return term is Term.BY_INTENSITY

    def move_to(self, coefficients: Sequence[NonlinearCoefficients], segment: Segment) -> None:
        super().move_to(coefficients, segment)
        self._responses = [whole_response(self.grid, *each) for each in zip(coefficients, segment.media, strict=True)]

    def potential(self, field: ComplexArray, mode: int, out: RealArray) -> None:
        intensity.coupled_power(field, mode, 1.0, self.coefficients[mode].xpm_higher_order, out)
        if (response := self._responses[mode]) is not None:
            self._filter(out, response)
