"""Runge-Kutta in the interaction picture, with the 5(4) pair of Dormand and Prince, J. Comput. Appl. Math. 6, 19."""

import math

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.fourier import aligned
from hpcfiber.solver.kernels import runge_kutta
from hpcfiber.solver.nonlinear_term import NonlinearTerm
from hpcfiber.solver.stepper import SIZES_PER_DOUBLING, Stepper

_STAGES = (
    (1 / 5, np.array([1 / 5])),
    (3 / 10, np.array([3 / 40, 9 / 40])),
    (4 / 5, np.array([44 / 45, -56 / 15, 32 / 9])),
    (8 / 9, np.array([19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729])),
    (1.0, np.array([9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656])),
)
_SOLUTION = np.array([35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84])
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_SAFETY = 0.9


class InteractionPicture(Stepper):
    order = 5
    transform_pairs = 6
    fields_in_memory = 25
    has_error_estimate = True
    stops_at_segments = True

    def __init__(self, case: Case, threads: int) -> None:
        super().__init__(case, threads)
        self._term = NonlinearTerm(case, self.transforms)
        self._slopes = aligned((len(_SOLUTION), *self.work.shape))
        self._result = self.new_field()
        self._first_slope_place: tuple[float, int] | None = None

    def step(self, h: float, end: float) -> None:
        self._solve(h)
        self._accept(end)

    def attempt(self, h: float, end: float, tolerance: float) -> tuple[bool, int]:
        span, factor = self._solve(h)
        self.work[:] = self._result
        self._move_to(span, end)
        last = self._slopes[1]  # the second slope has no weight in either result, so its room is free
        self._term.evaluate(self.work, last)
        error = (
            runge_kutta.relative_error(self._result, self._slopes, _ERROR[:-1], h, factor, last, _ERROR[-1]) / tolerance
        )
        if error <= 1:
            self._accept(end)
            self._slopes[0] = last
            self._first_slope_place = end, span.ordinal
        growth = min(max(_SAFETY * (error + 1e-30) ** -0.2, 0.25), 2.0) if math.isfinite(error) else 0.25
        return error <= 1, math.floor(SIZES_PER_DOUBLING * math.log2(growth) + 0.5)

    def settle(self) -> None:
        self._first_slope_place = None  # whoever asks for this goes on to change the spectrum

    def _solve(self, h: float) -> tuple[Span, ComplexArray]:
        """Fill `_result`. Return the passage that the step lies in, and the step's linear factor."""
        z, spectrum, slopes = self.state.z, self.state.spectrum, self._slopes
        span = self.line.span_at(z)
        if self._first_slope_place != (z, span.ordinal):
            self.work[:] = spectrum
            self._move_to(span, z)
            self._term.evaluate(self.work, slopes[0])
            self._first_slope_place = z, span.ordinal
        for node, weights in _STAGES:
            factor = self.linear.factor(z, node * h)
            self.threads.run(runge_kutta.stage, spectrum, slopes, weights, h, factor, self.work)
            self._move_to(span, z + node * h)
            self._term.evaluate(self.work, slopes[len(weights)], factor)
        self.threads.run(runge_kutta.stage, spectrum, slopes, _SOLUTION, h, factor, self._result)
        return span, factor

    def _move_to(self, span: Span, z: float) -> None:
        self._term.move_to(self.line.segments[span.segment], (z - span.start) / (span.end - span.start))

    def _accept(self, end: float) -> None:
        self.state.spectrum, self._result = self._result, self.state.spectrum
        self.state.z = end
