"""Where steps begin and end, and what happens between them."""

import cmath
import math
from abc import ABC, abstractmethod

from hpcfiber.model import noise
from hpcfiber.model.fiber.line import Span
from hpcfiber.model.scales import nonlinear_phase
from hpcfiber.solver.stepper import SIZES_PER_DOUBLING, SolverError, Stepper
from hpcfiber.solver.vacuum import VacuumPorts

_SHORTEST_SIZE = -36 * SIZES_PER_DOUBLING  # 1.5e-11 of the fiber


class StepControl(ABC):
    """Steps never cross a lumped element or a port of vacuum noise, nor, if `stops_at_segments`, a segment's end."""

    def __init__(self, stepper: Stepper, stops_at_segments: bool) -> None:
        self.stepper, self.state, self.line = stepper, stepper.state, stepper.line
        self.length = stepper.case.fiber.length
        self._elements_after = self.line.fiber.elements_after[: len(self.line.segments)]
        self._ports = VacuumPorts(stepper.case)
        self._has_stops = [
            stops_at_segments or bool(elements or ports)
            for elements, ports in zip(self._elements_after, self._ports.counts, strict=True)
        ]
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
            self._arrive(self._stop_span)
        return True

    def _find_stop(self) -> None:
        z, slack = self.state.z, self.line.slack
        spans = self.line.spans(z) if any(self._has_stops) else ()
        span = self._stop_span = next((span for span in spans if self._has_stops[span.segment]), None)
        self._port, place = 0, span.end if span else self.length
        if span and self._ports.counts[span.segment]:
            self._port, place = self._ports.next_port(span, z)
        self._stop_origin, self._stop = z, place if place < self.length - slack else self.length

    def _arrive(self, span: Span) -> None:
        """Do what happens at the stop that the light has just reached."""
        stepper, case = self.stepper, self.stepper.case
        if self._port:
            stepper.settle()
            self._ports.admit(self.state.spectrum, span, self._port, self._stop)
        is_at_end = abs(span.end - self._stop) <= self.line.slack
        for place, element in enumerate(self._elements_after[span.segment] if is_at_end else ()):
            stepper.settle()
            element.apply(self.state.spectrum, case.grid)
            for mode in range(case.modes):
                if photons := noise.photons_added_by(element, case, mode):
                    self.state.spectrum[mode] += noise.gaussian_noise(case, mode, photons, span.ordinal, place)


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
