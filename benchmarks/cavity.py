"""The cost of a round trip, and of settling, against the fiber alone and against a plain NumPy loop."""

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

import hpcfiber
from benchmarks import plain_laser
from benchmarks.problems import case_of
from benchmarks.timing import Finding, in_new_process, in_turns, time_at_error
from hpcfiber.model.results.comparison import relative_error

_TRIPS, _ERROR, _SETTLED = 100, 1e-4, 1e-7


def trip() -> Iterator[Finding]:
    job, steps = plain_laser.JOB, 200
    segments = [each for each in job["fiber"]["segment"] if "element" not in each]
    # A loss in place of the coupler's keeps the energy bounded, and costs nothing.
    fiber = job["fiber"] | {"length": f"{10 * _TRIPS} m", "segment": segments, "loss": "0.05 /m"}
    line = {name: table for name, table in job.items() if name != "cavity"} | {"fiber": fiber}
    ring = case_of(job | {"cavity": {"round_trips": _TRIPS, "settled": 1e-14}}, method="kerr", steps=steps)
    alone = case_of(line, method="kerr", steps=steps * _TRIPS)
    whole, fibers = in_turns(partial(hpcfiber.solve, ring), partial(hpcfiber.solve, alone), rounds=5)
    work = f"a round trip of {steps} steps on 2,048 points, {whole / _TRIPS * 1e3:.1f} ms"
    yield Finding(work, "its fiber segments alone", f"{whole / fibers:.2f} times", "at most 1.2", whole <= 1.2 * fibers)


def memory() -> Iterator[Finding]:
    few, many = in_new_process(
        "import hpcfiber; from benchmarks.plain_laser import JOB; from benchmarks.problems import case_of\n"
        "noisy = JOB['fiber'] | {'spontaneous_emission_factor': 1e5}\n"
        "for trips in (100, 3000):\n"
        "    job = JOB | {'fiber': noisy, 'cavity': {'round_trips': trips}}\n"
        "    assert hpcfiber.solve(case_of(job, method='kerr', steps=10)).measures['trips'][0] == trips\n"
        "    print(memory('VmHWM') / 1e6)"
    )
    yield Finding(
        f"3,000 trips, {many:.0f} MB",
        f"100 trips, {few:.0f} MB",
        f"{many / few:.2f} times",
        "no growth",
        many < 1.02 * few,
    )


def _bracket(run: Callable[[int], np.ndarray], right: np.ndarray) -> dict[int, float]:
    """By the steps in a metre, the errors of two runs on either side of the wanted one; or of one that is better."""
    errors = {1: relative_error(run(1), right)[0]}
    while errors[steps := max(errors)] > _ERROR:
        errors = {2 * steps: relative_error(run(2 * steps), right)[0], steps: errors[steps]}
    print(f"  {errors}", file=sys.stderr)
    return errors


def settling() -> Iterator[Finding]:
    job = plain_laser.JOB | {"cavity": {"round_trips": 3000, "settled": _SETTLED}}
    read = cache(partial(case_of, job))  # as elsewhere, reading the job is not timed

    def ours(method: str, steps: int) -> np.ndarray:
        return hpcfiber.solve(read(method=method, steps=10 * steps)).field[-1]

    def plain(order: int, steps: int) -> np.ndarray:
        return plain_laser.settle(2048, steps, _SETTLED, order)[0][np.newaxis]

    right = plain(4, 8)
    runs = {name: partial(ours, name) for name in ("kerr", "rk4ip", "etd")}
    runs |= {"split steps": partial(plain, 2), "RK4IP": partial(plain, 4)}
    brackets = {name: _bracket(run, right) for name, run in runs.items()}
    taken = iter(in_turns(*(partial(runs[name], steps) for name in runs for steps in brackets[name]), rounds=4))
    times = {
        name: time_at_error(_ERROR, [(error, next(taken)) for error in errors.values()])
        for name, errors in brackets.items()
    }
    best = min(("kerr", "rk4ip", "etd"), key=times.__getitem__)
    for name in ("split steps", "RK4IP"):
        work = f"a laser settles to {_ERROR:g}, {best}, {times[best]:.2f} s (rk4ip {times['rk4ip']:.2f} s)"
        ratio = times[name] / times[best]
        yield Finding(
            work, f"NumPy, {name}, {times[name]:.2f} s", f"{ratio:.1f} times faster", "at least 5", ratio >= 5
        )
