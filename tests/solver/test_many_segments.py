"""The work on a fiber grows in proportion to the number of its segments."""

import cProfile

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model.fiber.line import line_of
from hpcfiber.solver.costs.estimate import foreseen_findings
from tests.building import approx, case, job

AMPLIFIED = {"loss": "1 dB/km", "gain": "0.001 dB", "noise_figure": "4 dB", "gamma": "1 /W/km"}
TAP = {"element": "coupler", "transmission": 0.999}


def calls(count):
    """How often each function is called while a job is loaded, checked and solved."""
    pieces = [{"length": f"{10 / count} m", "beta2": f"{-2 - n / count} ps^2/km"} for n in range(count)]
    fiber = {"length": None, "segment": [part for each in pieces for part in (each, TAP)]}
    with cProfile.Profile() as profile:
        built = case(fiber=fiber | AMPLIFIED, grid=None, solver=None)
        foreseen_findings(built)
        assert hpcfiber.solve(built).status == "done"
    return {entry.code: entry.callcount for entry in profile.getstats()}


@pytest.mark.slow
def test_no_function_is_called_for_each_pair_of_segments():
    few, many = calls(64), calls(192)
    assert {code: count for code, count in many.items() if count > 4.5 * few.get(code, 0) + 500} == {}


def test_integrals_from_the_input_follow_tapers_and_repeats():
    taper = {"loss": {"start": "0 /m", "end": "2 /m"}, "beta2": {"start": "0 ps^2/m", "end": "2 ps^2/m"}}
    segments = [{"length": "1 m"} | taper, {"length": "2 m", "loss": "3 /m", "beta2": "3 ps^2/m"}]
    line = line_of(case(job(fiber={"length": "9 m", "segment": segments})).fiber)
    for z in np.arange(0, 9.1, 0.25).tolist():
        expected = 7 * (z // 3) + min(z % 3, 1) ** 2 + 3 * max(z % 3 - 1, 0)
        assert -line.log_transmission(z)[0] == approx(expected, abs=1e-12)
        assert line.accumulated_beta2(z)[0] == approx(expected * 1e-24, abs=1e-36)
