"""One problem on a plausible hand-set grid: its true error, its warnings, and what following the first one gives."""

import math
from typing import NamedTuple

import hpcfiber
from benchmarks.accuracy import reference
from benchmarks.accuracy.problems import Problem
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.public.result import solution_of

_MOST_POINTS = 2**16  # advice that asks for more is not followed


class Run(NamedTuple):
    error: float  # infinite if the case failed, which is not silent
    warnings: list[Finding]


def run(problem: Problem, right: reference.Reference, advice: dict | None = None) -> Run:
    overrides = [f"{key}={value}{' s' * (key == 'grid.window')}" for key, value in (advice or {}).items()]
    solution = solution_of(
        hpcfiber.solve(hpcfiber.load_job(problem.job(**problem.hand_set), overrides=overrides).cases[0])
    )
    if solution.outcome.status != "done":
        return Run(math.inf, [])
    warnings = [each for each in solution.outcome.findings if each.severity != Severity.note]
    return Run(reference.error(problem, right, solution.case.grid.window, solution.output()), warnings)


def after_advice(problem: Problem, right: reference.Reference, first: Run) -> Run | None:
    advice = first.warnings[0].advice if first.warnings else {}
    return run(problem, right, advice) if advice and advice.get("grid.points", 0) <= _MOST_POINTS else None
