"""A lumped element, a measure and a warning each take one definition and one line that registers it."""

import subprocess
import sys

from tests.building import ROOT

SCRIPT = """
import sys
from dataclasses import dataclass
from pathlib import Path

from hpcfiber.model.elements import ELEMENTS
from hpcfiber.model.elements.base import Element, Parameter

@dataclass(frozen=True)
class DelayLine(Element):
    kind = "delay-line"
    parameters = (Parameter("extra_delay", "s", 0.0),)
    extra_delay: tuple

    def apply(self, spectrum, grid):
        spectrum *= np.exp(1j * np.outer(self.extra_delay, grid.detuning))

ELEMENTS.append(DelayLine)

import numpy as np
import hpcfiber
from hpcfiber.model.results.finding import Finding
from hpcfiber.model.measures import MEASURES, Measure
from hpcfiber.solver.diagnosis import PHYSICS_CHECKS
from tests.building import job, sweep

folder = Path(sys.argv[1])
line = job(fiber={"length": None, "segment": [{"length": "1 m"}, {"element": "delay-line"}]})
content = job(line, sweep={"fiber.segment.extra_delay": ["2 ps", "-3 ps"]})
sweep(folder / "out.h5", content)

MEASURES["area"] = Measure("", lambda field: float(np.abs(field.envelope).sum()) * field.grid.dt)
PHYSICS_CHECKS.append(lambda monitor: Finding("Short", "the fiber is short", {"solver.steps": 7}))
sweep(folder / "out.h5", job(line, sweep={"fiber.segment.extra_delay": ["2 ps", "-3 ps", "5 ps"]}), extend=True)
with hpcfiber.open_results(folder / "out.h5") as results:
    print((results.measure("centroid")[:, 0] * 1e12).round(9).tolist())
    print((results.measure("area")[:, 0] * 1e12).round(3).tolist())
    print(results[2].warnings)
"""


def test_each_reaches_the_job_the_solver_and_the_file(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert ended.stdout.splitlines() == [
        "[2.0, -3.0, 5.0]",
        "[2.507, 2.507, 2.507]",
        "['Short: the fiber is short; set solver.steps to about 7.']",
    ], ended.stderr
