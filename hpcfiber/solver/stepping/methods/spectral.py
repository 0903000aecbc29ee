"""exp(hN)·A with Fourier derivatives: a baseline of Deiterding and Poole, arXiv:1504.01331, section 3.3."""

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.backend.kernels import intensity
from hpcfiber.solver.stepping.methods.central import Central
from hpcfiber.solver.stepping.stepper import Effort


class Spectral(Central):
    def __init__(self, case: Case, effort: Effort) -> None:
        super().__init__(case, effort)
        half = case.grid.points // 2
        self._derivative = -1j * case.grid.detuning / case.grid.points
        self._derivative[half] = 0  # the Nyquist bin has no sign
        self._filter, self._half_derivative = self.transforms.real_filter(), self._derivative[: half + 1]

    def differentiate(self, field: ComplexArray) -> None:
        self.field_slope[:] = field
        self.transforms.forward(self.field_slope)
        self.field_slope *= self._derivative
        self.transforms.backward(self.field_slope)
        intensity.coupled_power(field, 0, 1.0, 0.0, self.power_slope)
        self._filter(self.power_slope, self._half_derivative)


STEPPER = Spectral
