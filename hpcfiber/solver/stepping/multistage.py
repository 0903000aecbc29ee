"""What the Runge-Kutta methods share: the nonlinear term of the full equation, and steps by an embedded estimate."""

import math
from abc import abstractmethod

from hpcfiber.model.case import Case
from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.backend.fourier import aligned
from hpcfiber.solver.equation.nonlinear_term import NonlinearTerm
from hpcfiber.solver.stepping.stepper import SIZES_PER_DOUBLING, Effort, Stepper

_SAFETY = 0.9


class Multistage(Stepper):
    error_order: int  # the power of the step in the estimate of one step's error

    def __init__(self, case: Case, effort: Effort) -> None:
        super().__init__(case, effort)
        self.term = NonlinearTerm(case, self.transforms, self.gains)
        self.slopes = aligned((6, *self.work.shape))
        self.result = self.new_field()
        self.first_slope_place: tuple[float, int] | None = None  # for which slopes[0] holds

    @abstractmethod
    def solve(self, h: float, end: float, span: Span, with_error: bool) -> float:
        """Fill `result`, given the first slope. If asked, return the relative error in the worst field."""

    def step(self, h: float, end: float) -> None:
        self.solve(h, end, self._begin(), with_error=False)
        self.accept(h, end)

    def attempt(self, h: float, end: float, tolerance: float) -> tuple[bool, int]:
        error = self.solve(h, end, self._begin(), with_error=True) / tolerance
        if error <= 1:
            self.accept(h, end)
        growth = min(max(_SAFETY * (error + 1e-30) ** (-1 / self.error_order), 0.25), 2.0) if error < math.inf else 0.25
        return error <= 1, math.floor(SIZES_PER_DOUBLING * math.log2(growth) + 0.5)

    def settle(self) -> None:
        self.first_slope_place = None  # whoever asks for this goes on to change the spectrum

    def _begin(self) -> Span:
        """Have the first slope, and return the span that the step lies in."""
        z = self.state.z
        span = self.line.span_at(z)
        if self.first_slope_place != (z, span.ordinal):
            self.work[:] = self.state.spectrum
            self.move_to(span, z)
            self.term.evaluate(self.work, self.slopes[0])
            self.first_slope_place = z, span.ordinal
        return span

    def move_to(self, span: Span, z: float) -> None:
        self.term.move_to(self.line.segments[span.segment], (z - span.start) / (span.end - span.start))

    def accept(self, h: float, end: float) -> None:
        self.state.spectrum, self.result = self.result, self.state.spectrum
        self.state.z, self.first_slope_place = end, None
