"""Runge-Kutta in the interaction picture, with the 5(4) pair of Dormand and Prince, J. Comput. Appl. Math. 6, 19."""

import numpy as np

from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.backend.kernels import runge_kutta
from hpcfiber.solver.stepping.multistage import Multistage

_STAGES = (
    (1 / 5, np.array([1 / 5])),
    (3 / 10, np.array([3 / 40, 9 / 40])),
    (4 / 5, np.array([44 / 45, -56 / 15, 32 / 9])),
    (8 / 9, np.array([19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729])),
    (1.0, np.array([9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656])),
)
_SOLUTION = np.array([35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84])
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class InteractionPicture(Multistage):
    error_order = 5

    def solve(self, h: float, end: float, span: Span, with_error: bool) -> float:
        z, spectrum, slopes = self.state.z, self.state.spectrum, self.slopes
        for node, weights in _STAGES:
            factor = self.linear.factor(z, node * h)
            self.threads.run(runge_kutta.stage, spectrum, slopes, weights, h, factor, self.work)
            self.move_to(span, z + node * h)
            self.term.evaluate(self.work, slopes[len(weights)], factor)
        self.threads.run(runge_kutta.stage, spectrum, slopes, _SOLUTION, h, factor, self.result)
        self._last_slope_span = span.ordinal if with_error else None
        if not with_error:
            return 0.0
        self.work[:] = self.result
        self.move_to(span, end)
        self.term.evaluate(self.work, slopes[1])  # the second slope has no weight in either result, so its room is free
        result, slopes, factor = map(self.by_field, (self.result, slopes, factor))
        return runge_kutta.relative_error(result, slopes, _ERROR[:-1], h, factor, slopes[1], _ERROR[-1])

    def accept(self, h: float, end: float) -> None:
        super().accept(h, end)
        if self._last_slope_span is not None:
            self.slopes[0] = self.slopes[1]
            self.first_slope_place = end, self._last_slope_span


STEPPER = InteractionPicture
