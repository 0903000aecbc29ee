"""What the benchmarks share."""

import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hpcfiber
from hpcfiber.analysis.output.table import Column, Table
from hpcfiber.model.case import Case

ROOT = Path(__file__).parent.parent
MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))


class Finding(NamedTuple):
    work: str
    against: str
    measured: str
    target: str = ""
    is_met: bool | None = None


def example(name: str, *overrides: str) -> Case:
    return hpcfiber.load_job(ROOT / "jobs" / f"{name}.toml", overrides=overrides).cases[0]


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(*works: Callable[[], Any], rounds: int = 11) -> list[float]:
    """The best time of each, after a warm-up. They take turns, so that a change in the machine's speed meets all."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


def time_at_error(error: float, runs: Iterable[tuple[float, float]]) -> float:
    """Between runs given as their error and their time, in the logarithms of both. Beyond them, the nearest counts."""
    return float(np.exp(np.interp(np.log(error), *np.log(sorted(runs)).T)))


def command(*arguments: object, ranks: int = 0, **options: Any) -> None:
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
    words = [*launcher, sys.executable, "-m", "hpcfiber", *map(str, arguments)]
    subprocess.run(words, check=True, capture_output=True, timeout=1800, **options)


def in_new_process(code: str) -> list[float]:
    """The numbers that `code` prints. It may call memory("VmRSS") or memory("VmHWM"), which need Linux."""
    memory = "def memory(name): return 1024 * int(open('/proc/self/status').read().split(name + ':')[1].split()[0])\n"
    ended = subprocess.run(
        [sys.executable, "-c", memory + code], check=True, stdout=subprocess.PIPE, timeout=1800, cwd=ROOT
    )
    return [float(word) for word in ended.stdout.split()]


def print_findings(findings: list[Finding]) -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else platform.machine()}, Python {platform.python_version()}\n")
    verdicts = {True: "met", False: "MISSED", None: ""}
    rows = [finding._asdict() | {"verdict": verdicts[finding.is_met]} for finding in findings]
    print(Table([*map(Column, Finding._fields[:-1]), Column("verdict")], rows).render("markdown"))
