"""One trial run, which notes how far out its light gets, and is cut short once that has outgrown the grid."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcfiber.model.case import Case, Resolution
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.grid import Grid
from hpcfiber.model.methods import METHODS
from hpcfiber.model.results.comparison import resampled
from hpcfiber.model.results.solution import Outcome
from hpcfiber.solver.accuracy.sizes import transform_rows
from hpcfiber.solver.backend.kernels import tails
from hpcfiber.solver.problems.propagation import Propagation, Start
from hpcfiber.solver.recording.monitor import BinNoise, to_field
from hpcfiber.solver.recording.saved import Saved, prefixed, unprefixed
from hpcfiber.solver.stepping.stepper import SolverError

WINDOW, SPECTRUM = 0, 1
SHELLS = 32  # equal parts of the way from the centre to the edge
EDGE = 28  # the first shell of the edge
PLAINLY_OUTGROWN = 0.02  # an amplitude at the edge
_LOOKS = 12  # along the fiber, at least
_TRANSFORMS_PER_LOOK = 24  # pairs, at most
_POINTS_PER_CALL = 1000  # the fixed cost of a transform and its kernels, in points


class Place(NamedTuple):
    """The light part of the way along the fiber, from where a run on another grid can go on."""

    z: float
    steps: int
    step_index: int
    grid: Grid
    field: ComplexArray


class Request(NamedTuple):
    resolution: Resolution
    limits: tuple[float, float]  # on the amplitude at the edge of the window and of the spectrum
    most_work: float
    may_be_final: bool  # whether it must keep the full trace
    start: Place | None = None


@dataclass
class Trial:
    """`ending` is "done", "window" or "spectrum" (outgrown), "work" (over its bound), or "diverged"."""

    resolution: Resolution
    ending: str
    place: Place  # the output, or else the last place at which the grid was enough
    tails: RealArray  # [WINDOW or SPECTRUM, shell]: the largest amplitude seen beyond each shell, in any field
    steps: float  # that it took itself, with sub-steps for what they cost
    cause: str = ""  # of divergence
    whole: Saved | None = None  # the final state of a run that crossed the whole fiber on one grid, with its trace
    has_changed_grid: bool = False

    def after(self, earlier: "Trial") -> "Trial":
        """This run with the tails of the one, on a smaller grid, that it went on from."""
        old, new = earlier.resolution.grid, self.resolution.grid
        shells = (np.outer([new.window / old.window, old.dt / new.dt], np.arange(SHELLS))).astype(int)
        before = np.take_along_axis(earlier.tails, np.minimum(shells, SHELLS - 1), axis=1) * (shells < SHELLS)
        return replace(self, tails=np.maximum(self.tails, before), has_changed_grid=True)

    def saved(self) -> Saved:
        z, steps, step_index, grid, field = self.place
        facts = self.resolution, self.ending, z, steps, step_index, grid.window, grid.points, self.steps, self.cause
        arrays = {"facts": np.array(json.dumps(facts)), "field": field, "tails": self.tails}
        return arrays | prefixed("whole", self.whole or {})

    @classmethod
    def restored(cls, saved: Saved) -> "Trial":
        resolution, ending, z, steps, step_index, window, points, taken, cause = json.loads(saved["facts"].item())
        place = Place(z, steps, step_index, Grid(window, points), saved["field"])
        return cls(
            Resolution(*resolution), ending, place, saved["tails"], taken, cause, unprefixed("whole", saved) or None
        )


def work_of(case: Case, resolution: Resolution, steps: float) -> float:
    """In points times pairs of transforms."""
    return (
        steps
        * transform_rows(case)
        * METHODS[resolution.method].transform_pairs
        * (resolution.points + _POINTS_PER_CALL)
    )


def step_radiation(resolution: Resolution, steps: float) -> float:
    """The amplitude that the errors of adaptive steps may have spread over the whole grid, however large that is."""
    return min(METHODS[resolution.method].radiates * resolution.tolerance * steps, PLAINLY_OUTGROWN)


class TrialRun:
    def __init__(self, case: Case, request: Request, threads: int, start: Start | None = None) -> None:
        self.request = request
        self._is_whole = request.may_be_final and not request.start
        self._case = case = replace(case.at(request.resolution), snapshots=2)
        self.propagation = Propagation(case, lambda *_: None, threads, not self._is_whole, start)
        self._stepper, self._noise = self.propagation.stepper, BinNoise(case)
        self._confined = [not light.is_periodic(case.grid) for light in case.light]
        self._shares, self._seen = np.zeros((2, case.modes, SHELLS)), np.zeros((2, case.modes, SHELLS))
        self._steps_per_look = max(_TRANSFORMS_PER_LOOK // case.method.transform_pairs, case.solver.steps // 200)
        self._first_step = request.start.steps if request.start else 0
        self._most_steps = request.most_work / work_of(case, request.resolution, 1)
        self._good: Place | None = None
        self._ending = ""
        if place := request.start:
            field = resampled(place.field, place.grid, case.grid)
            self.propagation.begin_at(field, place.z, place.steps, place.step_index)

    def run(self, should_pause: Callable[[], bool]) -> Trial | None:
        """None if it was paused."""
        state, length, cause = self.propagation.state, self._case.fiber.length, ""

        def must_halt() -> bool:
            good = self._good
            if not good or state.steps >= good.steps + self._steps_per_look or state.z >= good.z + length / _LOOKS:
                self._look()
            return bool(self._ending) or should_pause()

        try:
            if self.propagation.advance(must_halt):
                self._look()
                self._ending = self._ending or "done"
        except SolverError as error:
            self._ending, cause = "diverged", self.propagation.failure(error).error or ""
        if not self._ending:
            return None
        assert self._good
        amplitudes = np.sqrt(self._seen.max(axis=1))
        whole = self.propagation.saved() if self._is_whole and self._ending == "done" else None
        return Trial(self.request.resolution, self._ending, self._good, amplitudes, self.steps, cause, whole)

    @property
    def steps(self) -> float:
        return self.propagation.state.steps - self._first_step + self._stepper.extra_steps

    @property
    def z(self) -> float:
        return self.propagation.state.z

    def failure(self, error: Exception) -> Outcome:
        return self.propagation.failure(error)

    def _look(self) -> None:
        state, shares, field = self.propagation.state, self._shares, self._stepper.work
        self._stepper.spectrum_into(field)
        noise = self._noise.at(state.z)
        energies = [
            tails.outer_shares(row, True, noise[mode], shares[SPECTRUM, mode]) for mode, row in enumerate(field)
        ]
        to_field(field, self._stepper.transforms)
        for mode, row in enumerate(field):
            if self._confined[mode]:
                tails.outer_shares(row, False, noise[mode] / len(row), shares[WINDOW, mode])
        if self._case.fiber.model.is_one_field:
            shares[:] = (np.array(energies) / (sum(energies) or 1.0) @ shares)[:, np.newaxis]
        floor = step_radiation(self.request.resolution, state.steps)
        edges = shares[..., EDGE].max(axis=1).tolist()
        window, spectrum = (
            edge / max(limit, floor) ** 2 for edge, limit in zip(edges, self.request.limits, strict=True)
        )
        if not math.isfinite(shares[SPECTRUM, :, 0].sum()):
            self._good = self._good or self._here(field)
            raise SolverError("the power is too large to represent; check the gain, the loss and the power")
        if max(window, spectrum) > 1:
            self._ending = "window" if window > spectrum else "spectrum"
        elif self.steps > self._most_steps and state.z < self._case.fiber.length:
            self._ending = "work"
        np.maximum(self._seen, shares, out=self._seen)
        if not self._ending or not self._good:
            self._good = self._here(field)

    def _here(self, field: ComplexArray) -> Place:
        state = self.propagation.state
        return Place(state.z, state.steps, state.step_index, self._case.grid, field.copy())

    def saved(self) -> Saved:
        assert self._good
        z, steps, step_index, _, field = self._good
        arrays = {
            "good": np.array([z, steps, step_index, self._stepper.extra_steps]),
            "good_field": field,
            "seen": self._seen,
        }
        return arrays | self.propagation.saved()

    def restore(self, saved: Saved) -> None:
        z, steps, step_index, self._stepper.extra_steps = saved["good"].tolist()
        self._good, self._seen = (
            Place(z, int(steps), int(step_index), self._case.grid, saved["good_field"]),
            saved["seen"],
        )
        self.propagation.restore(saved)
