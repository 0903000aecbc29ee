"""The search for a resolution at which a cavity's settled state is accurate. Every run starts from the input."""

import json
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcfiber.model.case import AUTOMATIC, Case, Resolution
from hpcfiber.model.elements.filter import Filter
from hpcfiber.model.estimates.scales import effective_phase
from hpcfiber.model.estimates.window import has_no_pulse, is_period
from hpcfiber.model.methods import METHODS
from hpcfiber.model.problems.cavity import Ending
from hpcfiber.model.results.solution import Outcome
from hpcfiber.solver.accuracy import first_guess
from hpcfiber.solver.accuracy.budget import Budget
from hpcfiber.solver.accuracy.refinement import difference
from hpcfiber.solver.accuracy.search import SearchError, Searching, Verdict
from hpcfiber.solver.accuracy.sizes import enlarged, fast_points, rounded_up
from hpcfiber.solver.accuracy.trial import EDGE, PLAINLY_OUTGROWN, SHELLS, Place, Request, Trial, TrialRun, work_of
from hpcfiber.solver.problems.cavity.build_up import BuildUp, with_light_like
from hpcfiber.solver.recording.saved import Saved, prefixed, unprefixed
from hpcfiber.solver.stepping.stepper import SolverError

_MOST_RUNS, _MOST_DIVERGENCES = 10, 3
_PHASE_PER_STEP = {True: 0.2, False: 0.04}  # rad, with and without Runge-Kutta stages


class CavityTrial:
    """Like `TrialRun`. The tails are those of the last trip, since light that is building up may fill any grid."""

    def __init__(self, case: Case, request: Request, threads: int) -> None:
        self.request, self._threads = request, threads
        self._build_up = BuildUp(case.at(request.resolution), threads)

    def run(self, should_pause: Callable[[], bool]) -> Trial | None:
        build_up, resolution = self._build_up, self.request.resolution
        try:
            if not build_up.advance(should_pause):
                return None
        except SolverError as error:
            place = Place(0.0, 0, 0, resolution.grid, np.zeros((0, 0), complex))
            return Trial(
                resolution, "diverged", place, np.zeros((2, SHELLS)), self.steps, self.failure(error).error or ""
            )
        case, start = build_up.last_trip()
        last = TrialRun(case, self.request, self._threads, start).run(lambda: False)
        assert last
        return replace(last, steps=self.steps, whole=build_up.saved())

    @property
    def steps(self) -> float:
        return self._build_up.steps

    @property
    def z(self) -> float:
        """As if the trips lay along one pass of the fiber."""
        return self._build_up.case.fiber.length * self._build_up.share_done

    def failure(self, error: Exception) -> Outcome:
        return self._build_up.failure(error)

    def saved(self) -> Saved:
        return prefixed("running", self._build_up.saved())

    def restore(self, saved: Saved) -> None:
        self._build_up.restore(unprefixed("running", saved))


class CavitySearch:
    """Like `Search`. Steps are fixed, since adaptive ones would keep the light from repeating exactly."""

    def __init__(self, case: Case, budget: Budget) -> None:
        self._case, self._budget = case, budget
        self._runs: list[Trial] = []
        self._estimates: list[np.ndarray] = []
        self._work, self._divergences = 0.0, 0

    @classmethod
    def for_reference(cls, case: Case, budget: Budget) -> "CavitySearch":
        """It starts from the case's grid, of which the input says too little."""
        return cls(replace(case, solver=AUTOMATIC), budget)

    def to(self, accuracy: float) -> Searching:
        resolution = self._refined(accuracy) if self._runs else self._first(accuracy)
        while True:
            trial = yield Request(resolution, (math.inf, math.inf), math.inf, may_be_final=False)
            self._work += work_of(self._case, resolution, trial.steps)
            if trial.ending != "done":
                self._divergences += 1
                if self._divergences == _MOST_DIVERGENCES:
                    raise SearchError(trial.cause)
                resolution = resolution._replace(steps=4 * resolution.steps)
                continue
            self._runs.append(trial)
            self._estimates.append(estimate := self._estimate())
            if estimate.max() <= accuracy:
                return Verdict(trial, estimate, "")
            resolution = self._refined(accuracy)
            if obstacle := self._obstacle(resolution, accuracy):
                return Verdict(trial, estimate, obstacle)

    def _first(self, accuracy: float) -> Resolution:
        case, fiber = self._case, self._case.fiber
        extents = [first_guess.input_extent(each, accuracy) for each in case.pulses if each.is_pulsed]
        time, detuning = np.max([(0.0, 0.0), *extents], axis=0).tolist()
        widths = [medium.gain.bandwidth for medium in fiber.media if medium.gain]
        widths += [width for each in fiber.elements if isinstance(each, Filter) for width in each.bandwidth]
        band = max(detuning / math.pi, 3 * min(filter(None, widths), default=0.0))
        window = case.grid.window or rounded_up(6 * time)
        points = case.grid.points or fast_points(min(max(window * band, 256), 2**16))
        method = case.solver.method or "rk4ip"
        steps = (4 if METHODS[method].is_multistage else 20) * (len(fiber.segments) + 2)
        return Resolution(method, window, points, steps)

    def _estimate(self) -> np.ndarray:
        """NaN unless the last two runs have settled alike."""
        fine, unknown = self._runs[-1], np.full(self._case.modes, np.nan)
        if len(self._runs) < 2:
            return unknown
        coarse = self._runs[-2]
        before, after = _ending(coarse), _ending(fine)
        if not after.period or (before.state, before.period) != (after.state, after.period):
            return unknown
        fields = coarse.place.field, coarse.resolution.grid, fine.place.field, fine.resolution.grid
        change = difference(with_light_like(self._case.at(fine.resolution), fine.place.field, after), *fields)
        share = 1.0 if change.max() > 0.1 else {1: 1.5, 2: 0.5}.get(METHODS[fine.resolution.method].order, 0.25)
        return share * change + after.remaining + fine.tails[:, EDGE] @ (1, 3)

    def _refined(self, accuracy: float) -> Resolution:
        latest = self._runs[-1]
        old, ending, (window_tail, spectrum_tail) = latest.resolution, _ending(latest), latest.tails[:, EDGE].tolist()
        method = METHODS[old.method]
        limit = accuracy / 5 if ending.period else PLAINLY_OUTGROWN
        # Light that began by filling the window may still do so.
        is_spread = has_no_pulse(self._case) and ending.state not in ("steady", "periodic")
        is_held = is_spread or is_period(self._case, old.grid)
        wider = 1.0 if window_tail < limit or is_held else 2.0 if window_tail > 10 * limit else 1.5
        finer = (
            2.0
            if 3 * spectrum_tail > 10 * limit or not method.is_spectral
            else 1.5
            if 3 * spectrum_tail > limit
            else 1.2
        )
        grid = enlarged(old.grid, wider, finer)
        phase = effective_phase(with_light_like(self._case.at(old), latest.place.field, ending))
        steps = max(2 * old.steps, min(phase / _PHASE_PER_STEP[method.is_multistage], 8 * old.steps))
        return Resolution(old.method, grid.window, grid.points, round(rounded_up(steps)))

    def _obstacle(self, following: Resolution, accuracy: float) -> str:
        latest = self._runs[-1]
        ending, states = _ending(latest), [(each.state, each.period) for each in map(_ending, self._runs[-2:])]
        is_contained = ending.state == "died out" or latest.tails[:, EDGE].max() < PLAINLY_OUTGROWN
        is_repeated = len(states) == 2 and states[0] == states[1]
        if not ending.period and is_repeated and (is_contained or len(self._runs) > 3):
            return "unsettled"
        if ending.period and is_repeated and ending.remaining > accuracy / 2:
            return "settling"
        more = work_of(self._case, following, latest.steps * following.steps / latest.resolution.steps)
        is_too_large = following.points > self._budget.most_points(self._case)
        reason = "points" if is_too_large else "work" if self._work + more > self._budget.work else ""
        has_stalled = len(self._estimates) > 3 and not self._estimates[-1].max() < self._estimates[-3].max() / 2
        if reason or len(self._runs) == _MOST_RUNS or (has_stalled and len(self._runs) > 4):
            return (reason or "several states") if ending.period else "unsettled"
        return ""


def _ending(trial: Trial) -> Ending:
    assert trial.whole
    return Ending(*json.loads(trial.whole["facts"].item())[0])
