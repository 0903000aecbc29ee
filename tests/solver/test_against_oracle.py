import numpy as np
import pytest

from tests.building import SHOCK_TIME, deviation, example, job, solved
from tests.solver import oracle

STRONG = job(
    pulse={"t0": "80 fs", "peak_power": "1 kW", "chirp": 0.7},
    fiber={
        "length": "0.2 m",
        "beta2": "3 ps^2/km",
        "beta3": "0.02 ps^3/km",
        "loss": "0.5 /m",
        "self_steepening": True,
        "raman": "slope",
    },
    grid={"window": "2 ps", "points": 600},  # several tiles, the last one short
    solver={"method": "muscl", "steps": 40},
)
SCHEMES = [("upwind", None), *(("muscl", limiter) for limiter in oracle.LIMITERS)]


def one_mode(sign):
    modes = [oracle.Mode(sign * 0.02, SHOCK_TIME, 3e-15, betas=(0, 3e-27, 0.02e-39), alpha=0.5)]
    return job(STRONG, fiber={"gamma": f"{sign * 0.02} /W/m"}), modes


def two_modes(sign):
    content = job(
        STRONG,
        pulse=[{}, {"wavelength": "1300 nm", "peak_power": "600 W", "delay": "-40 fs", "chirp": -0.4}],
        fiber={
            "gamma": [f"{sign * 0.02} /W/m", f"{sign * 0.025} /W/m"],
            "group_delay": ["0 fs/m", "300 fs/m"],
            "beta2": ["3 ps^2/km", "-2 ps^2/km"],
            "loss": ["0.5 /m", "0.1 /m"],
            "xpm_kerr": [2, 0.7],
            "xpm_higher_order": [1.5, 2.5],
        },
    )
    return content, [
        oracle.Mode(sign * 0.02, SHOCK_TIME, 3e-15, 1.5, 2, (0, 3e-27, 0.02e-39), 0.5),
        oracle.Mode(sign * 0.025, SHOCK_TIME * 1300 / 1550, 3e-15, 2.5, 0.7, (300e-15, -2e-27, 0.02e-39), 0.1),
    ]


def against_oracle(result, modes, *scheme):
    dt = result.time[len(result.time) // 2 + 1]
    return deviation(
        result.field[-1], oracle.propagate(result.field[0], modes, dt, result.z[-1], result.steps, *scheme)
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("method", "limiter"), SCHEMES)
@pytest.mark.parametrize(("problem", "coupling"), [(one_mode, "unsplit"), (two_modes, "unsplit"), (two_modes, "split")])
def test_kernels_agree_with_the_numpy_scheme(problem, coupling, method, limiter, sign):
    content, modes = problem(sign)
    result = solved(content, solver={"method": method, "limiter": limiter, "coupling": coupling})
    assert against_oracle(result, modes, limiter, coupling) < 1e-10


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("points", [4, 30, 256, 258, 272, 512, 526])
def test_the_grid_is_periodic_at_every_size(points, sign):
    content, modes = one_mode(sign)
    result = solved(
        content,
        pulse={"delay": "0.1 ps"},
        grid={"window": "0.3 ps", "points": points},
        solver={"steps": 400},
        fiber={"length": "1 cm"},
    )
    assert against_oracle(result, modes) < 1e-10


@pytest.mark.parametrize("limiter", [None, "van-albada"])
def test_a_step_past_the_cfl_bound_is_cut_into_equal_sub_steps(limiter):
    content, modes = one_mode(1)
    result = solved(content, solver={"steps": 1, "method": "muscl" if limiter else "upwind"})
    assert 3 * 0.02 * SHOCK_TIME * 1e3 * 0.2 / (2e-12 / 600) > 2
    assert against_oracle(result, modes, limiter) < 1e-10


def test_benchmark_1_agrees_with_the_numpy_scheme():
    modes = [oracle.Mode(0.1, SHOCK_TIME, 3e-15, betas=(0, 0.5e-27, 0.07e-39))]
    assert against_oracle(solved(example("benchmark1")), modes) < 1e-10


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("problem", [one_mode, two_modes])
@pytest.mark.parametrize("method", ["rk4ip", "etd"])
def test_runge_kutta_agrees_with_an_independent_solver_of_the_equations(method, problem, sign):
    content, modes = problem(sign)
    result = solved(
        content,
        fiber={"length": "8 cm"},
        grid={"points": 384},
        solver={"method": method, "steps": None, "tolerance": 1e-11},
    )
    assert deviation(result.field[-1], oracle.solve_equation(result.field[0], modes, 2e-12 / 384, 0.08)) < 1e-7


def test_threads_share_the_points_without_changing_the_answer():
    import hpcfiber
    from tests.building import case

    for content in (
        one_mode(-1)[0],
        two_modes(1)[0],
        *(job(one_mode(1)[0], solver={"method": method}) for method in ("rk4ip", "etd")),
    ):
        big = case(content, grid={"window": "200 ps", "points": 65536}, solver={"steps": 4}, fiber={"length": "2 cm"})
        alone, shared = hpcfiber.solve(big), hpcfiber.solve(big, threads=2)
        assert deviation(shared.field, alone.field) < 1e-12
        assert np.abs(alone.field[-1] - alone.field[0]).max() > 1
