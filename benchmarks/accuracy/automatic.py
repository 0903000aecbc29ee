"""One problem at one accuracy: what hpcfiber claims, what is true, and what the cheapest run would have cost."""

import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import hpcfiber
from benchmarks.accuracy import reference
from benchmarks.accuracy.problems import Problem
from hpcfiber.model.case import Case, Resolution
from hpcfiber.model.methods import obstacle
from hpcfiber.public.result import solution_of
from hpcfiber.solver.accuracy.sizes import fast_points


class Attempt(NamedTuple):
    problem: Problem
    accuracy: float
    resolution: Resolution
    estimate: float
    error: float

    @property
    def is_claimed(self) -> bool:
        return self.estimate <= self.accuracy


def attempt(problem: Problem, right: reference.Reference, accuracy: float) -> Attempt:
    result = hpcfiber.solve(_case(problem, accuracy))
    resolution = solution_of(result).case.resolution
    error = reference.error(problem, right, resolution.window, result.field[-1])
    return Attempt(problem, accuracy, resolution, float(result.error_estimate.max()), error)


def _case(problem: Problem, accuracy: float) -> Case:
    return hpcfiber.load_job(problem.job(solver={"accuracy": accuracy})).cases[0]


def cost_ratio(made: Attempt, right: reference.Reference) -> tuple[float, Resolution]:
    """The time of the whole search over that of the cheapest single run with no larger error, and that run."""
    case = _case(made.problem, made.accuracy)

    @cache
    def is_enough(resolution: Resolution) -> bool:
        result = hpcfiber.solve(case.at(resolution))
        is_done = result.status == "done"
        return is_done and reference.error(made.problem, right, resolution.window, result.field[-1]) <= made.accuracy

    def seconds(work: Case) -> float:
        began = time.process_time()
        hpcfiber.solve(work)
        return time.process_time() - began

    candidates = [_cheapened(made.resolution, is_enough, made.problem.is_periodic)]
    best = seconds(case.at(candidates[0]))
    for method in ("kerr", "muscl", "rk4ip", "etd"):
        if method != made.resolution.method and obstacle(method, case.fiber) is None:
            rivals = _rival(method, made.resolution, is_enough, lambda each: seconds(case.at(each)) / best)
            candidates += [_cheapened(each, is_enough, made.problem.is_periodic) for each in rivals]
    rounds = [[seconds(work) for work in (case, *map(case.at, candidates))] for _ in range(3)]
    automatic, *single = map(min, zip(*rounds, strict=True))
    return automatic / min(single), candidates[single.index(min(single))]


def _rival(
    method: str, chosen: Resolution, is_enough: Callable[[Resolution], bool], dearer: Callable[[Resolution], float]
) -> list[Resolution]:
    """A run by another method on the chosen grid that is enough, unless that takes far longer than the best so far."""
    trial = Resolution(method, chosen.window, chosen.points, *((16, 0.0) if method in ("kerr", "muscl") else (0, 1e-4)))
    while not is_enough(trial):
        if dearer(trial) > 3 or 0 < trial.tolerance < 1e-12:
            return []
        trial = trial._replace(steps=2 * trial.steps, tolerance=trial.tolerance / 10)
    return [trial]


def _cheapened(best: Resolution, is_enough: Callable[[Resolution], bool], holds_window: bool) -> Resolution:
    """Take away points, window and steps in turn, for as long as the run is still enough."""
    while True:
        before = best
        for change in ("spacing", "steps", *["window"] * (not holds_window)):
            fewer = fast_points(best.points * 0.66) if best.points > 32 else best.points
            smaller = {
                "spacing": best._replace(points=fewer),
                "window": best._replace(points=fewer, window=best.window * fewer / best.points),
                "steps": best._replace(steps=-(-best.steps * 4 // 5), tolerance=min(best.tolerance * 3, 0.1)),
            }[change]
            best = smaller if is_enough(smaller) else best
        if best == before:
            return best
