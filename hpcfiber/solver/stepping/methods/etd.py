"""Fifth-order exponential time differencing with the embedded estimate of Whalen, Brio and Moloney, J. Comput. Phys.
280, 579 (2015).

Their weights give order five only if the linear operator commutes with the Jacobian of the nonlinear term, and order
four otherwise. Multiples of ψ₁ − ψ₂ are added here to the last stage and to the solution, which meet the missing
conditions.

The method is exact for a nonlinear term that is a polynomial in z, so each step is taken in a frame whose delay and
phase follow that term. The equation is the same in any such frame, and the step ends back in the fixed one. Each
mode's frame also turns with its β₀, which is undone wherever the nonlinear term is taken.
"""

import math

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.backend.fourier import aligned
from hpcfiber.solver.backend.kernels import exponential, pointwise
from hpcfiber.solver.stepping.multistage import Multistage
from hpcfiber.solver.stepping.stepper import Effort

# Each stage's place in quarters of the step, and the weights of ψ₁ and of ψ₂ on the slopes before it.
_STAGES = (
    (1, np.array([[1 / 4], [0]])),
    (1, np.array([[1 / 4, 0], [-1 / 8, 1 / 8]])),
    (2, np.array([[1 / 2, 0, 0], [-1 / 2, 0, 1 / 2]])),
    (3, np.array([[3 / 4, -3 / 8, 3 / 8, 0], [-9 / 16, 0, 0, 9 / 16]])),
    (4, np.array([[-157, 108, 327, -147, -47], [121, -12, -255, 3, 143]]) / 84),
)
# The weights of ψ₁, ψ₂ and ψ₃ in the solution, and the error's fourth difference.
_SOLUTION = np.array(
    [
        np.array([1785, 0, 2250, -1260, -570, 495]) / 2700,
        np.array([-3465, 0, -990, 4860, 1710, -2115]) / 2700,
        np.array([1890, 0, -300, -3240, -180, 1830]) / 2700,
        [-1, 0, 4, -6, 4, -1],
    ]
)
_FRAME_SLACK = 0.02  # rad a step that the frame may miss before the coefficients are worth building again
_STEPS_PER_FRAME = 16  # at most


class ExponentialRungeKutta(Multistage):
    error_order = 4

    def __init__(self, case: Case, effort: Effort) -> None:
        super().__init__(case, effort)
        self._detuning = case.grid.detuning
        self._coefficients = aligned((exponential.ROWS, *self.work.shape))
        self._prepared_for: tuple = ()
        self._has_beta0 = bool(self.line.betas[..., 0].any())
        self._sums = np.empty((case.modes, exponential.SUMS))
        self._sums_by_field = self._sums.reshape(case.fields, -1, exponential.SUMS)
        self._loss = np.empty(case.grid.points)

    def solve(self, h: float, end: float, span: Span, with_error: bool) -> float:
        state, slopes, coefficients = self.state, self.slopes, self._coefficients
        is_tapered = self.line.segments[span.segment].is_tapered
        self._prepare(h, span, is_tapered)
        for quarters, weights in _STAGES:
            self.threads.run(exponential.stage, state.spectrum, slopes, weights, h, quarters, coefficients, self.work)
            self.move_to(span, state.z + h * quarters / 4)
            excess = self._excess(h, quarters) if is_tapered and quarters < 4 else None
            if excess is not None:
                self.threads.run(pointwise.multiply, self.work, excess, 1.0, self.work)
            if self._has_beta0:
                self.work *= (twist := np.exp(0.25j * h * quarters * self._beta0)[:, np.newaxis])
            self.term.evaluate(self.work, slopes[weights.shape[1]], excess)
            if self._has_beta0:
                slopes[weights.shape[1]] *= twist.conj()
        for mode, sums in enumerate(self._sums):
            arguments = slopes, mode, _SOLUTION, h, coefficients, self._detuning
            exponential.finish(state.spectrum[mode], *arguments, self.result[mode], sums)
        squares = self._sums_by_field.sum(axis=1)
        errors = [error / size if size else 0.0 for error, size in squares[:, :2].tolist()]
        return math.sqrt(max(errors)) if math.isfinite(sum(errors) + self._sums[0, 1]) else math.inf

    def _prepare(self, h: float, span: Span, is_tapered: bool) -> None:
        z, (delay, turn) = self.state.z, self._frame
        key = z if is_tapered else None, span.segment, h, delay, turn
        if key != self._prepared_for:
            self._prepared_for = key
            self._beta0 = self.line.segments[span.segment].dispersion.start[:, 0]
            rates = self.linear.mean_rates(z, h) if is_tapered else self.linear.rates(span.segment)
            for mode, (loss, phase, tabulated_loss) in enumerate(rates):
                np.add(tabulated_loss if len(tabulated_loss) else 0.0, loss, out=self._loss)
                own_turn = turn + self._beta0[mode]
                exponential.prepare(phase, self._loss, self._detuning, delay, own_turn, h, self._coefficients, mode)

    def _excess(self, h: float, quarters: int) -> ComplexArray:
        """What a taper does up to a stage beyond its mean over the step. It is taken as in the interaction picture."""
        return self.linear.excess_factor(self.state.z, h, quarters / 4)

    def accept(self, h: float, end: float) -> None:
        super().accept(h, end)
        total, first, second, turned, turned_moment = self._sums[:, 2:].sum(axis=0).tolist()
        if not 0 < total < math.inf:
            return
        centre, angle = first / total, turned / total
        variance = second / total - centre**2
        # Continuous light has no position, and so no delay to follow.
        slope = (turned_moment / total - centre * angle) / variance if variance > self._least_variance else 0.0
        if angle**2 + slope**2 * variance > _FRAME_SLACK**2 or self.state.steps % _STEPS_PER_FRAME == 1:
            delay, turn = self._frame
            self.state.carried = delay + slope / h, turn + (angle - slope * centre) / h

    @property
    def _frame(self) -> tuple[float, ...]:
        """The delay and the phase per length that the steps follow."""
        return self.state.carried or (0.0, 0.0)

    @property
    def _least_variance(self) -> float:
        return float(self._detuning[1]) ** 2


STEPPER = ExponentialRungeKutta
