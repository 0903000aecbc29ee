"""Only job files and the paper's upwind scheme are limited to two modes, so the solver is tried here with three."""

from dataclasses import replace

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model.fiber.parts import Fiber, Segment
from hpcfiber.model.methods import obstacle
from tests.building import SHOCK_TIME, case, deviation
from tests.solver import oracle

MODES = [(900, 0.02, 2.0, 0), (500, 0.03, 0.7, 200), (300, 0.025, 1.2, -150)]  # P₀, γ, C and δ in fs/m


def three_modes(solver, **physics):
    singles = [
        case(
            pulse={"t0": "80 fs", "peak_power": f"{power} W"},
            fiber={"length": "6 cm", "beta2": "3 ps^2/km", "gamma": f"{gamma} /W/m", "group_delay": f"{delay} fs/m"}
            | {"xpm_kerr": xpm, "xpm_higher_order": 1.5}
            | physics,
            grid={"window": "2 ps", "points": 640},
            solver={"steps": None} | solver,
        )
        for power, gamma, xpm, delay in MODES
    ]
    return replace(
        singles[0],
        pulses=tuple(replace(each.pulses[0], mode=mode) for mode, each in enumerate(singles)),
        fiber=Fiber(0.06, (Segment(0.06, tuple(each.fiber.media[0] for each in singles)),)),
    )


@pytest.mark.parametrize(
    ("solver", "physics", "shock_time", "raman_time"),
    [
        ({"method": "rk4ip", "tolerance": 1e-11}, {"self_steepening": True, "raman": "slope"}, SHOCK_TIME, 3e-15),
        ({"method": "kerr", "steps": 4000}, {}, 0, 0),
    ],
)
def test_three_modes_agree_with_an_independent_solver(solver, physics, shock_time, raman_time):
    result = hpcfiber.solve(three_modes(solver, **physics))
    modes = [oracle.Mode(g, shock_time, raman_time, 1.5, c, (d * 1e-15, 3e-27, 0)) for _, g, c, d in MODES]
    assert deviation(result.field[-1], oracle.solve_equation(result.field[0], modes, 2e-12 / 640, 0.06)) < 1e-7
    assert np.isfinite(result.measures["fwhm"]).tolist() == [True] * 3
    assert result.warnings == []


def test_the_upwind_scheme_refuses_three_modes():
    assert obstacle("muscl", three_modes({"steps": 1}).fiber) == "more than two modes"
