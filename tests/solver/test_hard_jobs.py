"""Each hard job names its real cause first, is right once that advice is followed, and is right with no grid at all."""

import numpy as np
import pytest

import hpcfiber
from benchmarks.accuracy import hand_set, problems, reference
from hpcfiber.public.result import solution_of
from tests.building import C, approx, job, power, solved
from tests.solver import hard_jobs


def peak_is(expected, rel):
    def check(result):
        near = np.sort(np.argsort(power(result))[-3:])
        parabola = np.polyfit(near - near[1], power(result)[near], 2)
        assert np.polyval(parabola, -parabola[1] / (2 * parabola[0])) == approx(expected, rel=rel)

    return check


def has_the_dispersive_wave(result):
    shift, spectrum = (result.frequency[0] - C / 1550e-9) / 1e12, result.spectrum[-1, 0]
    band = (shift > 32) & (shift < 64)
    assert spectrum[band].sum() / spectrum.sum() == approx(6.03e-4, rel=0.01)
    assert shift[band][spectrum[band].argmax()] == approx(43.19, abs=0.15)


def stays_flat(result):
    """The ripple of shot noise alone grows with the root of the bandwidth: it is 0.035% over 5.12 THz."""
    bandwidth = np.ptp(result.frequency[0])
    assert power(result).std() / 10 == approx(3.5e-4 * np.sqrt(bandwidth / 5.12e12), rel=0.2)


def breaks_up(result):
    assert result.measures["spectral_width"][0] > 0.5e12


def has_the_sidebands(result):
    spectrum = result.spectrum[-1, 0]
    assert 1 - spectrum.max() / spectrum.sum() == approx(6.5e-6, rel=0.25)


HARD = {
    "Spacing-dispersive wave": (hard_jobs.DISPERSIVE_WAVE, has_the_dispersive_wave),
    "Spacing-steepened soliton": (hard_jobs.STEEPENED, peak_is(143.9e3, 5e-3)),
    "Step resonance": (hard_jobs.FALSE_INSTABILITY, stays_flat),
    "Tolerance": (hard_jobs.LOOSE_TOLERANCE, peak_is(138.46, 2e-3)),
    "Tolerance-rk4ip": (
        job(hard_jobs.LOOSE_TOLERANCE, solver={"method": "rk4ip", "tolerance": 1e-4}),
        peak_is(138.46, 2e-3),
    ),
    "Raman slope": (hard_jobs.SLOPE, peak_is(2925, 1e-3)),
    "Lost noise": (hard_jobs.LOST_VACUUM, has_the_sidebands),
    "No noise": (hard_jobs.NO_NOISE, breaks_up),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_the_first_warning_names_the_cause_and_its_advice_gives_the_right_answer(name):
    content, check = HARD[name]
    findings = solution_of(solved(content)).outcome.findings
    assert findings[0].kind == name.partition("-")[0]
    assert not {each.kind for each in findings[1:]} & {"Window", "Spectrum"}
    overrides = [f"{key}={str(value).lower()}" for key, value in findings[0].advice.items()]
    check(hpcfiber.solve(hpcfiber.load_job(content, overrides=overrides).cases[0]))


@pytest.mark.parametrize("name", [name for name in HARD if name not in ("Tolerance-rk4ip", "No noise")])
def test_it_is_right_without_its_grid_and_solver(name):
    content, check = HARD[name]
    result = solved(content, grid=None, solver=None)
    check(result)
    assert result.warnings == []


def test_a_job_without_noise_keeps_its_hint_whatever_its_accuracy():
    (warning,) = solved(hard_jobs.NO_NOISE, grid=None, solver=None).warnings
    assert warning.endswith("set pulse.shot_noise to true.")


def test_a_start_on_a_grid_that_the_slope_makes_unstable_is_left():
    result = solved(
        hard_jobs.SLOPE, grid={"points": 4096}, solver={"method": None, "tolerance": None, "accuracy": 1e-2}
    )
    peak_is(2925, 1e-2)(result)


@pytest.mark.parametrize("method", ["kerr", "etd"])
@pytest.mark.parametrize(
    ("segment", "photons"),
    [
        ({"loss": "13 dB/m"}, 1),
        ({"gain": "-7 dB"}, 1),
        ({"loss": "10 dB/m", "gain": "10 dB", "noise_figure": "6 dB"}, 1 + (10**1.6 - 1) / 2),
    ],
)
def test_loss_noise_leaves_the_vacuum_and_what_the_noise_figure_adds(segment, photons, method):
    pulse = {"peak_power": "0 W", "shot_noise": True, "loss_noise": True}
    content = job(pulse=pulse, fiber={"length": "1 m"} | segment, grid={"points": 16384, "window": "4 ns"})
    few, many = (solved(content, solver={"steps": steps, "method": method}) for steps in (3, 17))
    assert (few.spectrum[-1, 0] / few.spectrum[0, 0]).mean() == approx(photons, rel=0.03)
    assert np.allclose(few.field[-1], many.field[-1], rtol=0, atol=1e-12 * np.abs(few.field).max())


def test_a_named_spectral_method_stops_refining_where_the_slope_is_unstable():
    content = job(hard_jobs.SLOPE, pulse={"t0": "170 fs", "peak_power": "400 kW"}, fiber={"length": "15 cm"})
    result = solved(content, grid=None, solver={"tolerance": None})
    assert result.resolution["solver.method"] == "rk4ip"
    assert "gain of the Raman slope" in result.warnings[0]


def test_advice_mends_aliasing_and_a_loose_tolerance_together():
    right = reference.solve(problem := problems.draw(2, 28))
    first = hand_set.run(problem, right)
    assert first.warnings[0].advice.keys() == {"grid.points", "solver.tolerance"}
    assert hand_set.after_advice(problem, right, first).error < first.error / 10
