"""Jobs and results for tests, made in this process and without MPI."""

import copy
import tomllib
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import hpcfiber
from hpcfiber.api import open_job
from hpcfiber.cli.progress import Silent
from hpcfiber.job.document import write_toml
from hpcfiber.sweep import worker
from hpcfiber.sweep.options import Options, Pace
from hpcfiber.sweep.run import run_sweep
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World

ROOT = Path(__file__).parent.parent
C = 299_792_458.0
SHOCK_TIME = 1550e-9 / (2 * np.pi * C)

SMALL = {
    "pulse": {"shape": "gaussian", "wavelength": "1550 nm", "peak_power": "1 W", "t0": "1 ps"},
    "fiber": {"length": "100 m"},
    "grid": {"window": "40 ps", "points": 256},
    "solver": {"steps": 50},
}
NONLINEAR = {"beta2": "-2 ps^2/km", "gamma": "5 /W/km", "self_steepening": True, "raman": "slope"}
POWERS = {"pulse.peak_power": ["0.5 W", "1 W", "1.5 W"]}
AUTOMATIC = {
    "pulse": SMALL["pulse"],
    "fiber": {"length": "300 m", "beta2": "-2 ps^2/km", "gamma": "5 /W/km"},
    "sweep": {"pulse.peak_power": ["0.5 W", "3 W", "9 W"]},
}


def job(base=SMALL, **changes):
    """`base` with keys changed table by table. None removes a key, and a list of pulses changes a copy each."""

    def merged(old, new):
        if isinstance(old, dict) and isinstance(new, dict):
            return {key: value for key, value in (old | new).items() if value is not None}
        return new

    content = copy.deepcopy(base)
    for name, new in changes.items():
        old = content.get(name)
        if name == "pulse" and (isinstance(new, list) or isinstance(old, list)):
            olds = old if isinstance(old, list) else [old] * len(new)
            content[name] = list(map(merged, olds, new if isinstance(new, list) else [new] * len(olds)))
        else:
            content[name] = merged(old, new)
    return {name: value for name, value in content.items() if value is not None}


ENDLESS = job(fiber=NONLINEAR, solver={"steps": 10**9})  # it would take hours
TWO_ENDLESS = job(ENDLESS, sweep={"solver.steps": [10**9, 10**9 + 1, 100]})  # and a short case


def example(name):
    return tomllib.loads((ROOT / "jobs" / f"{name}.toml").read_text())


def hand_set_example(name):
    """As it was released, with its grid and steps."""
    return tomllib.loads((ROOT / "tests/release/jobs" / f"{name}.toml").read_text())


def case(base=SMALL, **changes):
    return hpcfiber.load_job(job(base, **changes)).cases[0]


def solved(base=SMALL, **changes):
    result = hpcfiber.solve(case(base, **changes))
    assert result.status == "done", result.error
    return result


def kinds(result):
    return [warning.partition(":")[0] for warning in result.warnings]


def refusal(base=SMALL, **changes):
    """The message with which a job is refused."""
    try:
        hpcfiber.load_job(job(base, **changes))
    except hpcfiber.JobError as error:
        return str(error)
    raise AssertionError("the job was accepted")


def approx(expected, rel=None, abs=0):
    """pytest's own also allows 1e-12 in absolute terms, which any time or energy in SI would meet."""
    return pytest.approx(expected, rel=(0 if abs else 1e-6) if rel is None else rel, abs=abs)  # noqa: TID251


def power(result, snapshot=-1, mode=0):
    return np.abs(result.field[snapshot, mode]) ** 2


def deviation(found, expected):
    """The largest difference, over the largest expected magnitude."""
    return np.abs(found - expected).max() / np.abs(expected).max()


def write_job(path, content):
    path.write_text(write_toml(content))
    return path


def sweep(path, content, world=None, stop=None, reporter=None, **options):
    """Run a job into `path`, and return how the run ended."""
    load = lambda: open_job(content)  # noqa: E731
    return run_sweep(world or World(None), load, path, Options(**options), stop or StopRequest(), reporter or Silent())


def stopped_after(path, content, monkeypatch, steps, **options):
    stop, calls = StopRequest(), count(1)

    class Counting(worker.Computation):
        def run(self, should_pause):
            return super().run(lambda: (next(calls) > steps and stop.request("Enough.")) or should_pause())

    with monkeypatch.context() as patch:
        patch.setattr(worker, "Computation", Counting)
        return sweep(path, content, stop=stop, pace=Pace(listen=0), **options)


def contents(path):
    """All that a file says of its cases, but for run times."""
    with hpcfiber.open_results(path) as results:
        return [
            (each.status, each.params, each.warnings, each.error, each.steps, each.resolution, *_arrays(each))
            for each in results
        ]


def _arrays(result):
    arrays = (
        [result.field, *result.trace, *result.measures.values(), result.error_estimate]
        if result.status == "done"
        else []
    )
    return [np.ascontiguousarray(array).tobytes() for array in arrays]


def flip_byte(path, dataset, index=(0,), skip=3):
    from hpcfiber.store.layout import read_layout

    position = read_layout(path)[0].datasets[dataset].position(index) + skip
    with open(path, "r+b") as file:
        file.seek(position)
        byte = file.read(1)[0]
        file.seek(position)
        file.write(bytes([byte ^ 0x10]))
