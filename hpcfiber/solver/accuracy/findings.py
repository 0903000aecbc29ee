"""The warnings that come of measuring a case's error."""

import math

from hpcfiber.model.finding import Finding
from hpcfiber.solver.accuracy.search import Verdict

LARGE_ERROR = 1e-2  # of a verified case

OBSTACLES = {
    "points": (
        "a finer grid would pass the bound on points",
        "ask for less accuracy, or give [grid] and solver.tolerance, which have no such bound",
    ),
    "work": (
        "more refinement would pass the bound on work",
        "ask for less accuracy, or give [grid] and solver.tolerance, which have no such bound",
    ),
    "discontinuity": (
        "finer grids hardly reduce the error, as at a shock or at the edges of a square pulse",
        "expect that error at the sharp edges, or smooth them with a super-gaussian pulse or some dispersion",
    ),
    "slope": (
        "the gain of the Raman slope grows without bound with the frequency shift, which makes finer grids unstable",
        'use a delayed response, such as fiber.raman = "blow-wood"',
    ),
    "averaging": (
        "the coherent term between the axes is dropped, and the beat does not average it out well enough",
        "set fiber.coherent_coupling to true",
    ),
    "unsettled": (
        "the light in the cavity does not come to repeat, and only a settled state has an error",
        "raise cavity.round_trips if it may still settle",
    ),
    "settling": (
        "the light in the cavity still changes by that much",
        "lower cavity.settled; or, if spontaneous emission shakes it, ask for less accuracy",
    ),
    "several states": (
        "finer runs do not settle to the same light, as where several states are stable or pulses keep no distance",
        "start from a pulse that is near the state you want",
    ),
    "sensitivity": (
        "shorter steps hardly reduce the error, as when an instability amplifies round-off",
        "trust only averages, over seeds with pulse.shot_noise = true",
    ),
}


def not_reached(verdict: Verdict, accuracy: float) -> Finding:
    cause, remedy = OBSTACLES[verdict.obstacle]
    worst = verdict.estimate.max()
    size = "is unknown" if math.isnan(worst) else f"is about {worst:.1e}"
    return Finding("Accuracy", f"the error {size}, where {accuracy:g} was asked for, because {cause}", remedy=remedy)


def of_verification(verdict: Verdict) -> list[Finding]:
    if verdict.obstacle:
        cause, remedy = OBSTACLES[verdict.obstacle]
        size = "is unknown" if math.isnan(verdict.estimate.max()) else "is only a rough bound"
        return [Finding("Accuracy", f"the measured error {size}, because {cause}", remedy=remedy)]
    if (worst := verdict.estimate.max()) <= LARGE_ERROR:
        return []
    remedy = "replace solver.steps, step or tolerance by solver.accuracy"
    return [
        Finding("Accuracy", f"the measured error is {worst:.1e}", remedy=remedy, mode=int(verdict.estimate.argmax()))
    ]
