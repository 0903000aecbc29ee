"""A link with two polarisations against OptiCommPy's `manakovSSF`, at equal error."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import hpcfiber
from benchmarks.others import LINK_SETTINGS, Run, relative_l2, require, run_peer
from benchmarks.problems import TWO_POLARISATIONS, case_of
from benchmarks.timing import Finding, in_turns, time_at_error

_ERROR = 1e-3


def against_opticommpy(python: str) -> Iterator[Finding]:
    start, right = hpcfiber.solve(case_of(TWO_POLARISATIONS, method="rk4ip", tolerance=1e-11)).field
    given = LINK_SETTINGS | {"field": start.T.copy(), "Fs": 8192 / 6.4e-9}

    def ours(fineness: float) -> Run:
        work = partial(hpcfiber.solve, case_of(TWO_POLARISATIONS, method="kerr", steps=round(400 * fineness)))
        return {"field": work().field[-1].T, "seconds": in_turns(work, rounds=3)[0]}

    def theirs(name: str, fineness: float) -> Run:
        steps = {"hz": 1.0, "turn": 0.0} | {name: {"hz": 1.0, "turn": 0.01}[name] / fineness}
        return run_peer(python, "opticommpy", **given | steps)

    def seconds_of(run: Callable[[float], Run]) -> float:
        points: list[tuple[float, float]] = []
        while len(points) < 2 or points[-1][0] > _ERROR:
            made = run(2.0 ** (len(points) + 1))
            points.append((relative_l2(made["field"], right.T), float(made["seconds"])))
            print(f"  {points[-1]}", file=sys.stderr)
            require(len(points) < 7, "A run does not converge to our field.")
        return time_at_error(_ERROR, points[-2:])

    time, finest = seconds_of(ours), relative_l2(theirs("hz", 32)["field"], right.T)
    work = f"Manakov link to {_ERROR:g}, 8,192 points, {time:.2f} s"
    for label, name in (("adaptive", "turn"), ("fixed", "hz")):
        other = seconds_of(partial(theirs, name))
        against = f"OptiCommPy with {label} steps, {other:.2f} s; at its finest, the fields differ by {finest:.0e}"
        yield Finding(work, against, f"{other / time:.1f} times faster", "at least 4", other >= 4 * time)
