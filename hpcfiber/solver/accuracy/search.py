"""The search for a resolution that is enough.

It is a generator that asks for trial runs and is sent their results. It decides from those alone, so sending it the
same results again brings it back to the same point, which is how a stopped case resumes.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.model.case import AUTOMATIC, Case, Resolution
from hpcfiber.model.constants import RealArray
from hpcfiber.model.estimates.instability import UNSTABLE_SLOPE, slope_gain
from hpcfiber.model.estimates.scales import effective_phase
from hpcfiber.model.estimates.window import is_period
from hpcfiber.model.grid import Grid
from hpcfiber.model.methods import METHODS, obstacle
from hpcfiber.solver.accuracy import first_guess
from hpcfiber.solver.accuracy.budget import Budget
from hpcfiber.solver.accuracy.refinement import LOWEST_TOLERANCE, Refiner, SpectralRefiner, refiner_for, share_left
from hpcfiber.solver.accuracy.sizes import enlarged
from hpcfiber.solver.accuracy.trial import EDGE, PLAINLY_OUTGROWN, SPECTRUM, Request, Trial, work_of
from hpcfiber.solver.stepping.stepper import SolverError

# A front is taken for a shock if it needs more bandwidth than this many times both the carrier's and the first guess.
_SHOCK_CARRIERS, _SHOCK_GROWTH = 2, 20
_MOST_DIVERGENCES = 3
_HOPELESS_PHASE = 1e9  # rad; even the smallest grid would pass the bound on work


class Verdict(NamedTuple):
    trial: Trial  # the best run
    estimate: RealArray  # of its error, for each mode; NaN if there was no second run to compare with
    obstacle: str  # why the accuracy was not reached: a key of `findings.OBSTACLES`; else empty


Searching = Generator[Request, Trial, Verdict]


class Search:
    def __init__(self, case: Case, budget: Budget, holds_window: bool = False) -> None:
        self._case, self._budget = case, budget
        self._has_fixed_window = holds_window or bool(first_guess.fixed_window(case))
        self._work = 0.0
        self._latest: Trial | None = None
        self._refiner: Refiner
        self._has_sharp_edges = any(pulse.shape == "square" for pulse in case.pulses)
        self._divergences = 0
        self._has_scouted = False
        self._holds_grid = False  # so that one run at least reaches the end
        self._earlier: list[Verdict] = []  # runs that finer grids may not improve on, because of the Raman slope

    @classmethod
    def for_reference(cls, case: Case, budget: Budget) -> "Search":
        """The method and the grid are chosen afresh, so that it shares no fault with the case, noise aside."""
        is_periodic = any(light.is_periodic(case.grid) for light in case.light)
        start = case.grid if case.has_noise else Grid(case.grid.window if is_periodic else 0.0, 0)
        return cls(replace(case, grid=start, solver=AUTOMATIC), budget, holds_window=case.has_noise)

    def to(self, accuracy: float) -> Searching:
        """It may be called again with a smaller accuracy, and then goes on from where it was."""
        self._accuracy = accuracy
        if not self._latest:
            if (phase := effective_phase(self._case)) > _HOPELESS_PHASE:
                raise SearchError(
                    f"The nonlinear phase would be over {phase:.0e} rad; check the power, gamma and gain."
                )
            self._begin_afresh()
        while not (self._latest and self._refiner.estimate.max() <= accuracy):
            if self._latest:
                self._next = self._allowed(self._refiner.refined(self._latest, accuracy))
                if reason := self._reason_to_stop(self._latest):
                    return self._verdict(reason)
            trial = yield from self._cross_fiber(self._next)
            if trial.ending == "done":
                self._take(trial)
            elif reason := self._recover(trial):
                return self._verdict(reason)
        return Verdict(self._latest, self._refiner.estimate, "")

    def _begin_afresh(self) -> None:
        first = first_guess.first_resolution(self._case, self._accuracy, self._budget)
        self._first_grid = first.grid
        self._begin(first)

    def _begin(self, resolution: Resolution) -> None:
        self._next, self._latest = self._allowed(resolution), None
        self._refiner = refiner_for(self._case, resolution.method, self._has_fixed_window or self._case.has_noise)
        self._history: list[tuple[float, float]] = []  # the work and the estimate of each run

    def _allowed(self, resolution: Resolution) -> Resolution:
        """A window that happened to equal a bit pattern's length would make the pattern periodic."""
        if is_period(self._case, resolution.grid) and not self._has_fixed_window:
            return resolution._replace(window=resolution.window * 1.01)
        return resolution

    def _take(self, trial: Trial) -> None:
        before, self._latest = self._latest, trial
        if trial.has_changed_grid and self._case.has_noise:
            # Its noise is that of no one grid, so it can only show which grid is needed.
            needed = SpectralRefiner(self._case, self._has_fixed_window).refined(trial, self._accuracy)
            needed = trial.resolution if self._has_scouted else needed  # trimming again could go on for ever
            self._has_scouted = True
            self._begin(trial.resolution._replace(window=needed.window, points=needed.points))
        elif before and self._case.has_noise and before.resolution.window != trial.resolution.window:
            self._begin(trial.resolution)  # the noise is another realisation now
            self._latest = trial
        elif before:
            self._refiner.compare(before, trial)
            self._history.append(
                (
                    work_of(self._case, trial.resolution, max(trial.steps, trial.place.steps)),
                    self._refiner.estimate.max(),
                )
            )
            if slope_gain(self._case.at(trial.resolution)) > UNSTABLE_SLOPE:
                self._earlier.append(Verdict(trial, np.maximum(self._refiner.estimate, self._refiner.change), "slope"))

    def _cross_fiber(self, resolution: Resolution) -> Generator[Request, Trial, Trial]:
        """Run to the end of the fiber, moving to a larger grid wherever the light outgrows the present one."""
        earlier, last_cut = None, (-1.0, "")
        while True:
            start = earlier.place if earlier else None
            work_left = self._budget.work - self._work
            trial = yield Request(resolution, self._limits(resolution), work_left, bool(self._latest), start)
            trial = trial.after(earlier) if earlier else trial
            self._work += work_of(self._case, resolution, trial.steps)
            if trial.ending not in ("window", "spectrum") or self._needs_muscl(trial) or self._is_unstable(trial):
                return trial
            factor = 2.0 if last_cut == (trial.place.z, trial.ending) else 1.5
            last_cut = trial.place.z, trial.ending
            grid = enlarged(resolution.grid, *((factor, 1.0) if trial.ending == "window" else (1.0, factor)))
            resolution = self._allowed(resolution._replace(window=grid.window, points=grid.points))
            earlier = trial if trial.place.z > 0 and self._can_change_grid(resolution) else None

    def _can_change_grid(self, resolution: Resolution) -> bool:
        """In mid-run. That would make a shock ring, and cut continuous light off at the old edge."""
        is_confined = self._has_fixed_window or not any(each.is_periodic(resolution.grid) for each in self._case.light)
        return is_confined and METHODS[resolution.method].is_spectral

    def _limits(self, resolution: Resolution) -> tuple[float, float]:
        if 2 * resolution.points > self._budget.most_points(self._case) or (self._holds_grid and not self._latest):
            return math.inf, math.inf
        limit = self._accuracy * (2 if self._latest and not self._case.has_noise else 0.5)
        if resolution.steps and not self._case.has_noise:  # what the error of fixed steps radiates is not known
            limit = max(limit, PLAINLY_OUTGROWN)
        if self._has_sharp_edges:  # their tails reach the edge of any grid
            limit = max(limit, 0.1)
        is_spectral = METHODS[resolution.method].is_spectral
        return math.inf if self._has_fixed_window else limit, limit if is_spectral else math.inf

    def _is_unstable(self, trial: Trial) -> bool:
        """Whether the light at the spectrum's edge was grown by the Raman slope, and has not spread there."""
        tail = trial.tails[SPECTRUM]
        is_flat = trial.ending != "window" and tail[EDGE] > 0.7 * tail[EDGE * 3 // 4]
        return is_flat and slope_gain(self._case.at(trial.resolution)) > UNSTABLE_SLOPE

    def _needs_muscl(self, trial: Trial) -> bool:
        case, resolution = self._case, trial.resolution
        if case.solver.method or resolution.method == "muscl" or trial.ending == "window":
            return False
        if obstacle("kerr", case.fiber) is None or obstacle("muscl", case.fiber):
            return False
        if self._is_unstable(trial):
            return True
        highest = max(_SHOCK_CARRIERS * case.light[0].carrier, _SHOCK_GROWTH * math.pi / self._first_grid.dt)
        return trial.ending == "diverged" or math.pi / resolution.grid.dt > highest

    def _recover(self, trial: Trial) -> str:
        """After a run that did not reach the end: set up the next one, or say why there is none."""
        is_unstable = trial.ending == "spectrum" and self._is_unstable(trial)
        if is_unstable and self._case.grid.points:  # the start that was given may be what is too fine
            self._case = replace(self._case, grid=Grid(self._case.grid.window, 0))
            self._begin_afresh()
            return ""
        if trial.ending != "work" and self._needs_muscl(trial):
            self._begin(first_guess.with_first_steps(self._case, self._accuracy, "muscl", self._first_grid))
            return ""
        if is_unstable and self._latest:
            return "slope"
        if is_unstable:
            self._holds_grid = True
            self._begin_afresh()
            return ""
        self._divergences += 1
        if trial.ending == "diverged" and trial.resolution.steps and self._divergences <= _MOST_DIVERGENCES:
            self._begin(trial.resolution._replace(steps=4 * trial.resolution.steps))
            return ""
        if self._latest:
            return "work" if trial.ending == "work" else "discontinuity"
        raise SearchError(
            trial.cause
            or f"The first run passed the bound on work at z = {quantity(trial.place.z, 'm', 6)}; check the power and "
            "gamma, or give [grid] and solver.tolerance, which have no such bound."
        )

    def _reason_to_stop(self, latest: Trial) -> str:
        old, new, shortfall = latest.resolution, self._next, self._refiner.shortfall
        if new.points > max(self._budget.most_points(self._case), 4 * self._case.grid.points):
            return "points"
        more_steps = new.steps / old.steps if old.steps else (old.tolerance / new.tolerance) ** 0.2
        more_work = work_of(self._case, new, max(latest.steps, latest.place.steps) * more_steps)
        if self._work + more_work > self._budget.work:
            return "work"
        if len(self._history) > 3 and self._earlier and self._history[-1][1] > 5 * min(e for _, e in self._history):
            return "slope"
        if old.tolerance == LOWEST_TOLERANCE and shortfall == "step":
            return "sensitivity"
        if self._work < self._budget.patience or len(self._history) < 4 or (shortfall == "step" and old.tolerance):
            return ""
        (work_before, before), (work, now) = self._history[-4], self._history[-1]
        rate = math.log(before / now) / math.log(work / work_before) if 0 < now < before < math.inf else 0.0
        if before < math.inf and now * (self._budget.work / work) ** -rate > self._accuracy:
            return "work" if rate > 0.4 else "sensitivity" if shortfall == "step" else "discontinuity"
        return ""

    def _verdict(self, reason: str) -> Verdict:
        assert self._latest
        estimate = np.maximum(self._refiner.estimate, self._refiner.change if self._history else 0.0)
        if len(self._history) > 1 and math.isfinite(before := self._history[-2][1]):
            estimate = estimate * max(share_left(min(self._history[-1][1] / before, 0.7)), 1.0)
        estimate = np.where(np.isfinite(estimate), np.minimum(estimate, max(self._refiner.change, 1.0)), math.inf)
        best = min([Verdict(self._latest, estimate, reason), *self._earlier], key=lambda each: each.estimate.max())
        return best._replace(estimate=np.where(np.isfinite(best.estimate), best.estimate, np.nan))


class SearchError(SolverError):
    """Not even one run reached the end of the fiber. The message is a whole sentence."""
