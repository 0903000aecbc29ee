"""The search for a case whose coherent term is dropped. All its runs lack that term, so they cannot show the cost."""

import math
from collections.abc import Callable
from dataclasses import replace

from hpcfiber.model.case import Case
from hpcfiber.solver.accuracy.search import Searching, Verdict
from hpcfiber.solver.accuracy.trial import Request, Trial
from hpcfiber.solver.diagnosis.polarisation import averaging_error
from hpcfiber.solver.recording.monitor import Monitor

_OWN_SHARE = 2 / 3  # of the accuracy, for the grid and the steps


def search_averaged(
    case: Case, search: Callable[[Case, float], Searching], observed: Callable[[Case, Trial], Monitor]
) -> Searching:
    """If the light turns out too strong for the accuracy, it starts again with the term kept."""
    accuracy, segments = case.solver.accuracy, case.fiber.segments
    verdict = yield from search(case, _OWN_SHARE * accuracy)
    if not (trial := verdict.trial).whole:
        trial = yield Request(trial.resolution, (math.inf, math.inf), math.inf, may_be_final=True)
    cost = averaging_error(observed(case, trial)) if trial.whole else math.inf
    if cost <= accuracy - (_OWN_SHARE * accuracy if verdict.obstacle else verdict.estimate.max()):
        return with_cost(verdict, cost)
    if not case.fiber.is_provisional:
        return with_cost(verdict, cost)._replace(obstacle=verdict.obstacle or "averaging")
    kept = (
        replace(each, coupling=each.coupling.averaged(False)) if each.coupling.is_provisional else each
        for each in segments
    )
    case = replace(case, fiber=case.fiber.with_segments(kept))
    return (yield from search_averaged(case, search, observed) if case.fiber.is_averaged else search(case, accuracy))


def with_cost(verdict: Verdict, cost: float) -> Verdict:
    return verdict._replace(estimate=verdict.estimate + min(cost, 1.0))
