"""The Kerr effect with the delayed Raman response: P = A·(R ∗ J), where R = (1 − f_R)·δ + f_R·h_R.

J is the mode's own intensity plus B times that of the other modes.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.model.fiber.parts import Medium
from hpcfiber.model.grid import Grid
from hpcfiber.solver.fourier import RealFilter
from hpcfiber.solver.kernels import intensity
from hpcfiber.solver.responses.base import IntensityResponse, half_axis


class KerrAndRaman(IntensityResponse):
    is_steepened = True

    @cached_property
    def _filter(self) -> RealFilter:
        return self.transforms.real_filter()

    @staticmethod
    def acts(coefficients: Sequence[NonlinearCoefficients]) -> bool:
        return True

    def move_to(self, coefficients: Sequence[NonlinearCoefficients], media: Sequence[Medium]) -> None:
        super().move_to(coefficients, media)
        self._responses = list(map(self._response, coefficients, media))

    def _response(self, here: NonlinearCoefficients, medium: Medium) -> ComplexArray | None:
        if not here.raman_fraction:
            return None
        given, taus = medium.nonlinearity.raman, (here.raman_tau1, here.raman_tau2, here.raman_tau_b)
        return _full_response(self.grid, given.model, given.gain, here.raman_fraction, *taus)

    def potential(self, field: ComplexArray, mode: int, out: RealArray) -> None:
        intensity.coupled_power(field, mode, 1.0, self.coefficients[mode].xpm_higher_order, out)
        if (response := self._responses[mode]) is not None:
            self._filter(out, response)


@lru_cache(maxsize=4)
def _full_response(grid: Grid, model: str, gain: Curve | None, fraction: float, *taus: float) -> ComplexArray:
    return (1 - fraction + fraction * _delayed_response(grid, model, gain, *taus)) / grid.points


@lru_cache(maxsize=2)
def _delayed_response(
    grid: Grid, model: str, gain: Curve | None, tau1: float, tau2: float, tau_b: float
) -> ComplexArray:
    return raman.response(model, -half_axis(grid), tau1, tau2, tau_b, gain)
