"""Where steps begin and end, and what happens between them."""

import cmath
import math
from abc import ABC, abstractmethod

from hpcfiber.model.fiber.line import Span
from hpcfiber.model.noise import ElementPassage
from hpcfiber.model.scales import nonlinear_phase
from hpcfiber.solver.stepper import SIZES_PER_DOUBLING, SolverError, Stepper

_SHORTEST_SIZE = -36 * SIZES_PER_DOUBLING  # 1.5e-11 of the fiber


class StepControl(ABC):
    """Steps never cross a lumped element, nor, if `stops_at_segments`, any end of a segment."""

    def __init__(self, stepper: Stepper, stops_at_segments: bool) -> None:
        self.stepper, self.state, self.line = stepper, stepper.state, stepper.line
        self.length = stepper.case.fiber.length
        self._elements_after = self.line.fiber.elements_after[: len(self.line.segments)]
        self._is_stop = [stops_at_segments or bool(elements) for elements in self._elements_after]
        self._stop = self._stop_origin = -1.0

    @abstractmethod
    def start(self) -> None:
        """Set the state's first `step_index`."""

    @abstractmethod
    def natural_step(self) -> tuple[float, float]:
        """The length and end of the next step, if nothing stops it sooner."""

    @abstractmethod
    def _take(self, h: float, end: float, is_cut: bool) -> bool:
        """Try the step, and return whether it was taken."""

    def next_step(self, limit: float) -> tuple[float, float, bool]:
        """The length and end of the next step, and whether a stop or `limit` cut it short."""
        if not self._stop_origin <= self.state.z < self._stop - self.line.slack:
            self._find_stop()
        h, end = self.natural_step()
        stop = min(limit, self._stop)
        if end < stop - self.line.slack:
            return h, end, False
        return (h, stop, False) if end <= stop + self.line.slack else (stop - self.state.z, stop, True)

    def advance(self, h: float, end: float, is_cut: bool) -> bool:
        """Try a step from `next_step`, and return whether it was taken."""
        if not self._take(h, end, is_cut):
            return False
        self.state.steps += 1
        spectrum = self.state.spectrum
        # A transform spreads one bad value over every bin.
        if not cmath.isfinite(spectrum.item(0) + spectrum.item(-1)):
            raise SolverError("the field is no longer finite; take more steps, or use method muscl if there is a shock")
        if end >= self._stop - self.line.slack and self._stop_span:
            self._pass_elements(self._stop_span)
        return True

    def _find_stop(self) -> None:
        spans = self.line.spans(self.state.z) if any(self._is_stop) else ()
        span = next((span for span in spans if self._is_stop[span.segment]), None)
        self._stop_span = span if span and span.end <= self.length + self.line.slack else None
        is_inside = span and span.end < self.length - self.line.slack
        self._stop_origin, self._stop = self.state.z, span.end if span and is_inside else self.length

    def _pass_elements(self, span: Span) -> None:
        for position, element in enumerate(self._elements_after[span.segment]):
            self.stepper.settle()
            element.apply(self.state.spectrum, ElementPassage(self.stepper.case, span.ordinal, position))


class FixedSteps(StepControl):
    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper, stepper.stops_at_segments)
        self._h = self.length / stepper.case.solver.steps

    def start(self) -> None:
        self.state.step_index = 0

    def natural_step(self) -> tuple[float, float]:
        start, end = self.state.step_index * self._h, (self.state.step_index + 1) * self._h
        return self._h if self.state.z <= start + self.line.slack else end - self.state.z, end

    def _take(self, h: float, end: float, is_cut: bool) -> bool:
        self.stepper.step(h, end)
        self.state.step_index += not is_cut
        return True


class AdaptiveSteps(StepControl):
    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper, stops_at_segments=True)
        self._tolerance = stepper.case.solver.tolerance

    def start(self) -> None:
        # An error estimate can be fooled by a very long step, so begin short and grow.
        phase = nonlinear_phase(self.stepper.case)
        self.state.step_index = self._size_of(self.length / min(max(64, phase / 0.02), 2**36))

    def _size_of(self, h: float) -> int:
        return round(SIZES_PER_DOUBLING * math.log2(h / self.length))

    def natural_step(self) -> tuple[float, float]:
        h = self.length * 2 ** (self.state.step_index / SIZES_PER_DOUBLING)
        return h, self.state.z + h

    def _take(self, h: float, end: float, is_cut: bool) -> bool:
        is_taken, growth = self.stepper.attempt(h, end, self._tolerance)
        if not is_taken:
            self.state.step_index = self._size_of(h) + min(growth, -1)
        elif not is_cut:  # a step that was cut short says little about the next
            self.state.step_index = min(self.state.step_index + growth, 0)
        if self.state.step_index < _SHORTEST_SIZE:
            raise SolverError(
                "no step is short enough to meet solver.tolerance; raise it, or check the power and gamma"
            )
        return is_taken
