"""The driver: one case from its input to its output, in steps that can be paused and taken up again."""

import time
from collections.abc import Callable

import numpy as np

from hpcfiber.model import noise
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.formatting import quantity
from hpcfiber.model.measures import ModeField, measure
from hpcfiber.model.result import Outcome, Result, Solution
from hpcfiber.solver.control import AdaptiveSteps, FixedSteps
from hpcfiber.solver.diagnosis import diagnose
from hpcfiber.solver.fourier import Transforms
from hpcfiber.solver.methods import STEPPERS
from hpcfiber.solver.monitor import Monitor, to_field
from hpcfiber.solver.stepper import SolverError, State

SnapshotSink = Callable[[int, ComplexArray], None]  # given each snapshot's number and field, in order


class Propagation:
    def __init__(self, case: Case, sink: SnapshotSink, threads: int = 1) -> None:
        self.case = case
        self._sink = sink
        self._stepper = stepper = STEPPERS[case.solver.method](case, threads)
        self._control = FixedSteps(stepper) if case.solver.steps else AdaptiveSteps(stepper)
        self._snapshot_spacing = case.fiber.length / (case.snapshots - 1)
        self._next_snapshot = 0
        self._run_time = 0.0
        self.state = stepper.state
        self.monitor = Monitor(case, stepper.transforms)

    def _launch(self) -> None:
        launch(self.case, self._stepper.transforms, self.state.spectrum)
        self._control.start()
        self._observe()
        self._emit(self._stepper.work)

    def run(self, should_pause: Callable[[], bool] = lambda: False) -> Outcome | None:
        """Go on to the end of the fiber; or return None as soon as `should_pause`, which is asked before each step."""
        began = time.perf_counter()
        state, control, length = self.state, self._control, self.case.fiber.length
        with np.errstate(all="ignore"):  # overflow is reported once, as the case's failure
            if not self._next_snapshot:
                self._launch()
            while state.z < length and not should_pause():
                h, end, is_cut = control.next_step(length)
                while (place := self._next_snapshot * self._snapshot_spacing) < end - control.line.slack:
                    self._snapshot_at(place)
                    h, end, is_cut = control.next_step(length)  # the snapshot's extra steps may have passed a stop
                if control.advance(h, end, is_cut) and state.z >= self.monitor.due:
                    self._observe()
            if state.z < length:
                self._run_time += time.perf_counter() - began
                return None
            return self._finish(began)

    def _observe(self) -> None:
        self._stepper.spectrum_into(self._stepper.work)
        self.monitor.observe(self.state.z, self._stepper.work)

    def _snapshot_at(self, z: float) -> None:
        """A snapshot within a step is reached by extra steps that are then undone, so it does not change the answer."""
        state, field = self.state, self._stepper.work
        resume_from = state.copy() if state.z < z - self._control.line.slack else None
        while state.z < z - self._control.line.slack:
            self._control.advance(*self._control.next_step(z))
        self._stepper.spectrum_into(field)
        to_field(field, self._stepper.transforms)
        self._emit(field)
        if resume_from:
            state.take(resume_from)

    def _emit(self, field: ComplexArray) -> None:
        self._sink(self._next_snapshot, field)
        self._next_snapshot += 1

    def _finish(self, began: float) -> Outcome:
        case, field = self.case, self._stepper.work  # the last observation left the output there
        if not np.isfinite(self.monitor.values).all():
            raise SolverError("the power is too large to represent; check the gain, the loss and the power")
        self._emit(field)
        self._stepper.linear.forget()  # makes room for measuring
        measures = np.array(
            [measure(ModeField(field[mode], case.grid, light.wavelength)) for mode, light in enumerate(case.light)]
        )
        findings = diagnose(self.monitor)
        self._run_time += time.perf_counter() - began
        return Outcome("done", measures, findings, None, self.state.steps, self._run_time)

    def failure(self, error: Exception) -> Outcome:
        return failure(error, self.state.z, self.state.steps)

    def saved(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to continue to the same answer."""
        state = self.state
        return {
            "spectrum": state.spectrum,
            "lengths": np.array([state.z, state.deferred, self._run_time]),
            "counts": np.array([state.steps, state.step_index, self._next_snapshot]),
            "observed_z": self.monitor.z,
            "observed": self.monitor.values,
        }

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        z, deferred, self._run_time = saved["lengths"].tolist()
        steps, step_index, self._next_snapshot = saved["counts"].tolist()
        self.state.take(State(saved["spectrum"], z, deferred, steps, step_index))
        self.monitor.restore(saved["observed_z"], saved["observed"])


def launch(case: Case, transforms: Transforms, spectrum: ComplexArray) -> None:
    """Fill `spectrum` with the input."""
    for mode, light in enumerate(case.light):
        spectrum[mode] = light.field(case.grid)
    transforms.forward(spectrum)
    for mode, light in enumerate(case.light):
        if light.has_shot_noise:
            spectrum[mode] += noise.shot_noise(case, mode)


def failure(error: Exception, z: float = 0.0, steps: int = 0) -> Outcome:
    cause = str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}"
    return Outcome("failed", error=f"At z = {quantity(z, 'm', 6)}: {cause}.", steps=steps)


def solve(case: Case, *, threads: int = 1) -> Result:
    """Solve one case in memory, with no MPI and no file. A case that blows up comes back with status "failed"."""
    fields = np.empty((case.snapshots, case.modes, case.grid.points), complex)
    propagation = Propagation(case, fields.__setitem__, threads)
    try:
        outcome = propagation.run()
    except SolverError as error:
        outcome = propagation.failure(error)
    assert outcome
    trace = propagation.monitor.trace()
    return Result(Solution(case, outcome, fields.__getitem__, lambda: trace))
