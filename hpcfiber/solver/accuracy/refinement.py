"""What two runs say of the finer one's error, and what the next run should refine."""

import math
from abc import ABC, abstractmethod

import numpy as np

from hpcfiber.model.case import Case, Resolution
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.estimates.averaging import BEAT_PER_STEP, kept_beats
from hpcfiber.model.estimates.scales import has_step_error
from hpcfiber.model.grid import Grid
from hpcfiber.model.methods import METHODS
from hpcfiber.model.results.comparison import relative_error, resampled
from hpcfiber.solver.accuracy.sizes import enlarged, rounded_down, rounded_up
from hpcfiber.solver.accuracy.trial import EDGE, SHELLS, SPECTRUM, WINDOW, Trial, step_radiation

LOWEST_TOLERANCE = 1e-13
_LEAST_GROWTH = 1.1  # of the window and of the bandwidth between two runs, so that both are put to the test
_NOISY_BAND = 0.75  # of the coarser grid's; at its edge the noise has other neighbours on the finer one
_SAFE_TAIL = {WINDOW: 1 / 5, SPECTRUM: 1 / 30}  # of the accuracy; aliased light acts back on the pulse
_TRIMMED_ABOVE = 1024  # points
_LARGE = 0.1  # a difference beyond which two runs say nothing of the order of convergence


def difference(case: Case, coarse: ComplexArray, coarse_grid: Grid, fine: ComplexArray, grid: Grid) -> RealArray:
    """The error of `coarse` against `fine`, for each mode."""
    found = resampled(coarse, coarse_grid, grid)
    outside = np.abs(grid.time) > coarse_grid.window / 2
    for mode, light in enumerate(case.light):
        if coarse_grid.window != grid.window and light.is_periodic(coarse_grid):
            found[mode, outside] = fine[mode, outside]  # continuous light goes on beyond the window
    if case.has_noise and grid != coarse_grid:  # a finer grid holds more noise, which is no error
        shared = np.abs(grid.detuning) < _NOISY_BAND * math.pi / max(coarse_grid.dt, grid.dt)
        found, fine = (np.fft.ifft(np.fft.fft(each) * shared) for each in (found, fine))
    return relative_error(found, fine, case.fiber.modes_per_field)


def share_left(ratio: float) -> float:
    """The finer run's error over the difference of the two, if its error is `ratio` times the coarser run's."""
    return ratio / (1 - ratio)


class Refiner(ABC):
    """`holds_window` is for periodic light, and for noise, whose realisation changes with the window."""

    def __init__(self, case: Case, holds_window: bool) -> None:
        self.case, self.holds_window = case, holds_window
        self.estimate = np.full(case.modes, math.inf)  # of the latest run
        self.change = math.inf  # between the latest two runs
        self.shortfall = "step"  # what the error is put down to: "window", "spacing" or "step"

    def compare(self, coarse: Trial, fine: Trial) -> None:
        grids = coarse.resolution.grid, fine.resolution.grid
        change = difference(self.case, coarse.place.field, grids[0], fine.place.field, grids[1])
        self.change = float(change.max())
        self.estimate = self._estimate(coarse, fine, change)
        # What has reached the edge may have crossed it, even where the two runs cannot show that.
        self.estimate = np.maximum(self.estimate, fine.tails[WINDOW, EDGE] * self.holds_window)

    @abstractmethod
    def _estimate(self, coarse: Trial, fine: Trial, change: RealArray) -> RealArray: ...

    @abstractmethod
    def refined(self, latest: Trial, accuracy: float) -> Resolution: ...

    def _growth(self, latest: Trial, side: int, accuracy: float) -> float:
        """The factor on the window or the bandwidth at which the light's tail, continued, falls to a safe level."""
        tail, wanted = latest.tails[side], accuracy * _SAFE_TAIL[side]
        # The error of the steps radiates a flat background, which shorter steps remove and a larger grid does not.
        background = step_radiation(latest.resolution, latest.place.steps) or self.estimate.max()
        is_flat = tail[EDGE // 2] < 3 * tail[EDGE]
        if tail[EDGE] <= (max(accuracy, background) if is_flat else wanted):
            return 1.0
        decay = max(math.log(tail[EDGE // 2] / tail[EDGE]), 0.1) / 0.44  # per unit of the grid's size
        return min(1 + math.log(tail[EDGE] / wanted) / decay, 2.0)


class SpectralRefiner(Refiner):
    """For methods whose error from the grid vanishes with the light's tails. Each run changes the window, the spacing
    and the step, so that the last pair vouches for all three; but it refines much only what is seen to fall short.
    """

    def _estimate(self, coarse: Trial, fine: Trial, change: RealArray) -> RealArray:
        before, after = coarse.resolution, fine.resolution
        # Whichever run has the larger window or bandwidth shows how much light the other could not hold.
        beyond = [
            0.0 if self.holds_window else _beyond_smaller(coarse, fine, WINDOW, before.window / after.window),
            3 * _beyond_smaller(coarse, fine, SPECTRUM, after.grid.dt / before.grid.dt),
        ]
        self._step_share = self._share_of_step_error(coarse, fine) if self.change < _LARGE else 1.0
        is_grid = max(beyond) > self.change / 3
        self.shortfall = "step" if not is_grid else "window" if beyond[0] > beyond[1] else "spacing"
        estimate = np.minimum(change, sum(beyond) + self._step_share * change)
        crossed = self.case.fiber.sections_crossed
        if after.tolerance and (fine.place.steps < 1.1 * coarse.place.steps or fine.place.steps < 2.5 * crossed):
            # Segments, not the tolerance, set these steps, so the two runs share their error. Its parts add up to this.
            return np.maximum(2 * change, after.tolerance * fine.place.steps)
        if fine.place.steps * BEAT_PER_STEP[5] < kept_beats(self.case.fiber).max() * self.case.fiber.length:
            # Steps that skip beats err almost at random, and shorter ones need not do better.
            estimate = np.maximum(2 * change, after.tolerance * math.sqrt(fine.place.steps))
        if self.case.has_noise:
            return np.maximum(estimate, beyond[SPECTRUM] / 3)  # the comparison leaves this light out
        return estimate

    def _share_of_step_error(self, coarse: Trial, fine: Trial) -> float:
        order = METHODS[fine.resolution.method].order
        ratio = (coarse.place.steps / fine.place.steps) ** (order - 1 if order > 2 else order)
        # A few steps in each segment of a map or a link are not yet short enough to show the method's order.
        is_rough = (crossed := self.case.fiber.sections_crossed) > 1 and coarse.place.steps < 6 * crossed
        return min(max(1.5 * share_left(min(ratio, 0.5)), 0.7 if is_rough else 0.2), 1.0)

    def _trimmed(self, first: Trial, side: int, accuracy: float) -> float | None:
        """The first run's grid grows by leaps. Where it has overshot, the share of it that the light needs."""
        given = self.case.grid
        is_given = given.points or (given.window and side == WINDOW)
        needed = np.count_nonzero(first.tails[side] > accuracy * _SAFE_TAIL[side]) + 1
        share = needed / (EDGE + 2 if self.case.has_noise else SHELLS)  # with noise, an edge is allowed less light
        return max(share, 0.25) if share * _LEAST_GROWTH < 1 and not is_given else None

    def refined(self, latest: Trial, accuracy: float) -> Resolution:
        old = latest.resolution
        wider, finer = (max(self._growth(latest, side, accuracy), _LEAST_GROWTH) for side in (WINDOW, SPECTRUM))
        is_first = self.change == math.inf
        if is_first and old.points > _TRIMMED_ABOVE and not (self.holds_window and self.case.has_noise):
            wider, finer = (
                self._trimmed(latest, WINDOW, accuracy) or wider,
                self._trimmed(latest, SPECTRUM, accuracy) or finer,
            )
        if self.shortfall == "window" and not is_first:
            wider = max(wider, 1.4)
        if self.shortfall == "spacing" and not is_first:
            finer = max(finer, 1.4)
        grid = enlarged(old.grid, 1.0 if self.holds_window else wider, finer)
        # The next difference will be about this run's own error.
        excess = 1.0 if is_first or self.shortfall != "step" else self.estimate.max() / accuracy
        if old.tolerance:
            least = 3 if self.case.has_noise else 10 if is_first else 5  # with noise, the steps grow much faster
            tolerance = rounded_down(old.tolerance / min(max(3 * excess, least), 300))
            return Resolution(old.method, grid.window, grid.points, tolerance=max(tolerance, LOWEST_TOLERANCE))
        factor = min(max(math.sqrt(2 * excess), 2), 6) if has_step_error(self.case) else 1
        return Resolution(old.method, grid.window, grid.points, steps=round(rounded_up(old.steps * factor)))


class FiniteDifferenceRefiner(Refiner):
    """For methods whose error from the spacing falls only as a power of it, and so does not show in the tails. Each run
    halves either the spacing or the step, whichever made the larger difference when it was last halved.
    """

    def __init__(self, case: Case, holds_window: bool) -> None:
        super().__init__(case, holds_window)
        self._parts = {name: np.full(case.modes, math.inf) for name in ("step", "spacing")}
        self._changes = dict.fromkeys(self._parts, math.inf)

    def _estimate(self, coarse: Trial, fine: Trial, change: RealArray) -> RealArray:
        halved = "step" if fine.resolution.steps > coarse.resolution.steps else "spacing"
        # The ratio that the last two differences show counts, if it is worse than the method's order gives.
        ratio = max(1.3 * 0.5 ** METHODS[fine.resolution.method].order, self.change / (self._changes[halved] or 1))
        is_known = self._changes[halved] < math.inf
        self._changes[halved] = self.change
        self._parts[halved] = change * share_left(min(ratio if is_known else max(ratio, 0.5), 0.75))
        self.shortfall = max(self._parts, key=lambda name: self._parts[name].max())
        return self._parts["step"] + self._parts["spacing"]

    def refined(self, latest: Trial, accuracy: float) -> Resolution:
        old = latest.resolution
        if self.shortfall == "spacing":
            return old._replace(points=2 * old.points)
        wider = self._growth(latest, WINDOW, accuracy)
        if self.holds_window or (wider == 1 and self._changes["step"] < math.inf):
            return old._replace(steps=2 * old.steps)
        points = enlarged(old.grid, 1.0, max(wider, _LEAST_GROWTH)).points  # more of the same cells
        window = rounded_up(old.grid.dt * points, digits=6)
        return Resolution(old.method, window, points, steps=2 * old.steps)


def _beyond_smaller(first: Trial, second: Trial, side: int, ratio: float) -> float:
    """The amplitude of the light beyond the smaller of two windows or bands. `ratio` is the first over the second."""
    larger, fraction = (second, ratio) if ratio <= 1 else (first, 1 / ratio)
    return float(larger.tails[side, min(int(fraction * SHELLS), SHELLS - 1)])


def refiner_for(case: Case, method: str, holds_window: bool) -> Refiner:
    is_spectral = METHODS[method].is_spectral or not has_step_error(case)
    return (SpectralRefiner if is_spectral else FiniteDifferenceRefiner)(case, holds_window)
