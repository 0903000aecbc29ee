import json

import h5py
import numpy as np
import pytest

import hpcfiber
from hpcfiber.analysis.series.convergence import errors
from hpcfiber.store import format as fmt
from tests.building import NONLINEAR, approx, flip_byte, job, sweep

KERR = job(fiber={"beta2": "-2 ps^2/km", "gamma": "2 /W/km"}, solver={"steps": 20})
STUDY = job(
    KERR,
    pulse=[{}, {"chirp": 1}],
    sweep={"pulse.1.peak_power": ["1 W", "2 W"]},
    convergence={"levels": 3, "reference": {"steps": 2000}},
)


def rows_of(cli, path, *options):
    return json.loads(cli("converge", path, "--format", "json", *options).stdout)


@pytest.fixture
def path(tmp_path):
    sweep(tmp_path / "out.h5", STUDY)
    return tmp_path / "out.h5"


def test_errors_and_orders_are_those_of_their_definitions(cli, path):
    rows = rows_of(cli, path)
    assert [(row["pulse.1.peak_power"], row["mode"], row["points"], row["steps"], row["h"]) for row in rows] == [
        (power, mode, 256 << k, 20 << k, 5 / 2**k) for power in (1, 2) for mode in (1, 2) for k in range(3)
    ]
    with hpcfiber.open_results(path) as results:
        reference = np.abs(results[7].field[-1, 1]) ** 2
        differences = [np.abs(results[4 + k].field[-1, 1]) ** 2 - reference[:: 8 >> k] for k in range(3)]
    expected, rows = np.array([np.abs(each).max() for each in differences]), rows[9:]
    assert [row["e_inf"] for row in rows] == expected.tolist()
    assert [row["order"] for row in rows] == [None, *map(approx, np.log2(expected[:-1] / expected[1:]))]
    assert rows[0]["fitted_order"] == approx(-np.polyfit(range(3), np.log2(expected), 1)[0])
    assert rows[0]["fitted_order"] == approx(2, abs=0.02)
    assert rows[0]["e_l2"] == approx(np.sqrt((differences[0] ** 2).sum() * 40e-12 / 256))
    assert rows[0]["e_inf_rel"] == approx(expected[0] / reference[::8].max())
    assert (
        f"fitted order {rows[0]['fitted_order']:.2f}, against case 7: kerr, 2048 points" in cli("converge", path).stdout
    )


def test_grids_that_do_not_nest_are_compared_through_the_fourier_series():
    def sampled(points):
        time = np.linspace(-8, 8, points, endpoint=False)
        return np.exp(-(1 + 1j) * (time - 1) ** 2)

    assert errors(sampled(50), sampled(384), 1.0)["e_inf"] < 1e-14


@pytest.mark.parametrize(("refine", "method", "order"), [("time", "upwind", 1), ("step", "spectral", 2)])
def test_refining_time_or_step_alone_against_another_method(cli, tmp_path, refine, method, order):
    convergence = {"levels": 3, "refine": refine, "reference": {"method": "rk4ip", "tolerance": 1e-12}}
    solver = {"method": method, "steps": 400 if refine == "time" else 20}
    sweep(tmp_path / "out.h5", job(fiber=NONLINEAR, solver=solver, grid={"points": 1024}, convergence=convergence))
    assert rows_of(cli, tmp_path / "out.h5")[-1]["order"] == approx(order, abs=0.05)


def test_with_adaptive_steps_a_ladder_in_time_has_its_order_over_time(cli, tmp_path):
    convergence = {"levels": 3, "refine": "time", "reference": {"method": "rk4ip", "tolerance": 1e-12}}
    solver = {"method": "central", "steps": None, "tolerance": 1e-9}
    sweep(tmp_path / "out.h5", job(fiber=NONLINEAR, solver=solver, convergence=convergence))
    rows = rows_of(cli, tmp_path / "out.h5")
    assert rows[1]["order"] == approx(np.log2(rows[0]["e_inf"] / rows[1]["e_inf"]))


def test_a_reference_is_not_passed_off_as_the_swept_method(cli, tmp_path):
    convergence = {"levels": 1, "reference": {"method": "rk4ip"}}
    sweep(
        tmp_path / "out.h5", job(fiber=NONLINEAR, sweep={"solver.method": ["upwind", "muscl"]}, convergence=convergence)
    )
    rows = json.loads(cli("table", tmp_path / "out.h5", "--format", "json").stdout)
    assert (
        [row["solver.method"] for row in rows]
        == [row["method"] for row in rows]
        == ["upwind", "rk4ip", "muscl", "rk4ip"]
    )
    with hpcfiber.open_results(tmp_path / "out.h5") as results:
        assert hpcfiber.plot(results, "sweep").axes[0].lines[0].get_ydata() == approx(
            results.measure("peak_power")[:, 0, 0]
        )


def test_a_swept_resolution_serves_as_a_ladder(cli, tmp_path):
    sweep(tmp_path / "out.h5", job(KERR, sweep=[{"solver.steps": [40, 4000, 20]}, {"pulse.chirp": [0, 1]}]))
    rows = rows_of(cli, tmp_path / "out.h5", "--where", "pulse.chirp=1")
    assert [(row["steps"], row["case"]) for row in rows] == [(20, 5), (40, 1)]
    assert rows[1]["order"] == approx(2, abs=0.02)
    sweep(tmp_path / "plain.h5", KERR)
    assert "add [convergence]" in cli("converge", tmp_path / "plain.h5", code=2).stderr


def test_a_missing_level_or_reference_is_said(cli, path):
    flip_byte(path, "shapes/1/field", (0,))
    with h5py.File(path, "r+") as file:
        file[fmt.STATUS][7] = fmt.PENDING
    shown = cli("converge", path, "--format", "json", "--where", "mode=1")
    rows = json.loads(shown.stdout)
    assert [row["note"] for row in rows] == [
        None,
        "this level is damaged",
        None,
        *["the reference, case 7, is pending"] * 3,
    ]
    assert [row["e_inf"] is None for row in rows] == [False, True, False, True, True, True]
    assert [row["order"] for row in rows] == [None] * 6
    assert "the error of case 1 is unknown, since this level is damaged" in shown.stderr


def test_coherence_is_that_of_its_definition(cli, tmp_path):
    # A CW line is coherent; the noise beside it is not.
    content = job(
        pulse={"shape": "cw", "t0": None, "shot_noise": True},
        solver={"steps": 1},
        sweep=[{"seed": {"from": 1, "to": 12}}, {"pulse.peak_power": ["1 W", "0 W"]}],
    )
    sweep(tmp_path / "out.h5", content)
    means = json.loads(cli("coherence", tmp_path / "out.h5", "--format", "json").stdout)
    assert [(row["pulse.peak_power"], row["seeds"]) for row in means] == [(1, 12), (0, 12)]
    assert means[0]["coherence"] > 0.9999 > 0.1 > means[1]["coherence"]
    bins = json.loads(
        cli("coherence", tmp_path / "out.h5", "--format", "json", "--bins", "--where", "pulse.peak_power=0").stdout
    )
    with hpcfiber.open_results(tmp_path / "out.h5") as results:
        transform = np.exp(2j * np.pi * (bins[9]["frequency"] - 299792458 / 1550e-9) * results[0].time)
        lines = [result.field[-1, 0] @ transform for result in results[1::2]]
    pairs = [a * b.conjugate() for i, a in enumerate(lines) for j, b in enumerate(lines) if i != j]
    assert bins[9]["coherence"] == approx(abs(np.mean(pairs)) / np.mean(np.abs(lines) ** 2))
    sweep(tmp_path / "quiet.h5", job(sweep={"seed": [1, 2]}))
    assert "without noise all seeds are alike" in cli("coherence", tmp_path / "quiet.h5").stderr
    sweep(tmp_path / "plain.h5", job())
    assert "add [[sweep]] with seed" in cli("coherence", tmp_path / "plain.h5", code=2).stderr
