"""The Raman gain with a unit, and the Raman response over time."""

import numpy as np
import pytest

from hpcfiber.model.fiber.raman import response
from tests.building import C, approx, case, job, refusal, solved
from tests.job.tables import hinted, said, saved

SHIFT = np.arange(61) / 2  # in THz
SHAPE = np.interp(SHIFT, [0, 13, 16, 30], [0, 1, 0.2, 0])
TIME = np.arange(0, 402.0, 2)  # in fs
OMEGA = 2e12 * np.pi * np.linspace(0.2, 40, 200)


def with_table(table, **fiber):
    return job(fiber={"gamma": "1.46 /W/km", "raman": "file", "raman_table": table} | fiber)


def stokes_gain(content):
    """The logarithm of what a weak tone gains 13 THz below a pump of 1 W, over 200 m."""
    tone = {"shape": "cw", "t0": None, "mode": 1, "wavelength": "1450 nm"}
    stokes = tone | {"wavelength": f"{C / (C / 1450e-9 - 13e12)!r} m", "peak_power": "1 uW"}
    fiber, grid = {"length": "200 m", "beta2": "21.2 ps^2/km"}, {"window": f"{1 / 13e12!r} s", "points": 8}
    result = solved(content, pulse=[tone, stokes], fiber=fiber, grid=grid, solver={"steps": 1000})
    place = np.abs(result.frequency[0] - (C / 1450e-9 - 13e12)).argmin()
    return np.log(result.spectrum[-1, 0, place] / result.spectrum[0, 0, place])


@pytest.mark.parametrize(
    ("title", "peak", "fiber"),
    [
        ("gain [1/(W km)]", 0.4, {}),
        ("Raman gain efficiency [dB/(W km)]", 4 / np.log(10), {}),
        ("gain [1e-13 m/W]", 0.32, {"gamma": None, "n2": "2.6e-20 m^2/W", "effective_area": "80 um^2"}),
    ],
    ids=range(3),
)
def test_a_warning_gives_the_fraction_that_has_the_tables_own_gain(tmp_path, title, peak, fiber):
    content = with_table(saved(tmp_path / "g.csv", f"shift [THz],{title}", SHIFT, peak * SHAPE), **fiber)
    content = job(content, pulse={"wavelength": "1450 nm"})
    with pytest.warns(UserWarning, match="Raman scale"):
        assert case(content).fiber.media[0].nonlinearity.raman.fraction == 0.18
    content = job(content, fiber=hinted(said(content), "raman_fraction"))
    assert stokes_gain(content) == approx(0.4 * 0.2, rel=1e-2)
    assert said(content) == ""


@pytest.mark.parametrize(
    ("title", "axis", "gain", "words"),
    [
        ("gain [1/(W km)]", SHIFT, 40 * SHAPE, "no raman_fraction gives so much"),
        ("gain [per W and km]", SHIFT, SHAPE, "only the shape of the gain is used"),
        ("gain", SHIFT + 170, SHAPE, "like optical frequencies"),
        ("gain", TIME, np.exp(-TIME / 32) * np.sin(TIME / 12.2), "if this is the response over time"),
    ],
    ids=range(4),
)
def test_a_gain_that_is_not_what_it_seems(tmp_path, title, axis, gain, words):
    assert words in said(with_table(saved(tmp_path / "g.csv", f"shift [THz],{title}", axis, gain)))


def test_a_gain_on_no_scale_needs_no_remark(tmp_path):
    assert said(with_table(saved(tmp_path / "g.csv", "shift [THz],gain [a.u.]", SHIFT, SHAPE))) == ""


def oscillation(time, damping=32, period=12.2):
    """With unit area."""
    time = np.maximum(time, 0)
    return (period**2 + damping**2) / (period * damping**2) * np.exp(-time / damping) * np.sin(time / period)


def response_of(content, omega=OMEGA):
    return response("file", omega, 0, 0, 0, case(content).fiber.media[0].nonlinearity.raman.gain)


@pytest.mark.parametrize(
    "time",
    [TIME, TIME[1:], np.arange(-2048, 2048) * 5.0, np.linspace(0, 20, 90) ** 2],
    ids=["even", "late", "grid", "uneven"],
)
def test_a_response_in_time_is_that_of_its_formula(tmp_path, time):
    content = with_table(saved(tmp_path / "h.csv", "time [fs],response", time, 7 * oscillation(time), fmt="%.6g"))
    found, expected = response_of(content), response("blow-wood", OMEGA, 12.2e-15, 32e-15, 0)
    assert found == approx(expected, abs=1e-3) and found[0].imag == approx(expected[0].imag, rel=2e-3)
    assert said(content) == ""


def test_a_response_that_begins_with_a_step_and_one_that_rings_long():
    time = np.arange(0, 1500.0, 2)
    boson = 0.79 * oscillation(time) + 0.21 * (2 * 96 - time) / 96**2 * np.exp(-time / 96)
    found = response_of(with_table({"time": time * 1e-15, "response": boson}))
    assert found == approx(response("lin-agrawal", OMEGA, 12.2e-15, 32e-15, 96e-15), abs=2e-3)
    time, omega = np.arange(0, 30000.0, 4), np.linspace(0.97, 1.03, 50) / 10e-15
    found = response_of(with_table({"time": time * 1e-15, "response": oscillation(time, 3000, 10)}), omega)
    assert found == approx(response("blow-wood", omega, 10e-15, 3e-12, 0), rel=5e-3)


def test_a_response_in_time_shifts_a_soliton_as_its_formula_does():
    pulse = {"shape": "sech", "t0": "100 fs", "peak_power": "200 W"}
    soliton = job(
        pulse=pulse, fiber={"length": "2 m", "beta2": "-20 ps^2/km", "gamma": "10 /W/km"}, grid={"window": "4 ps"}
    )
    table = {"raman": "file", "raman_table": {"time": TIME * 1e-15, "response": oscillation(TIME)}}
    shifts = [
        solved(soliton, fiber=each).measures["spectral_centroid"][0] - C / 1550e-9
        for each in (table, {"raman": "blow-wood"})
    ]
    assert shifts[0] == approx(shifts[1], rel=1e-3)


def test_the_hints_on_a_response_lead_to_it(tmp_path):
    path = saved(tmp_path / "h.csv", "t [fs],h [1/fs]", TIME, 0.25 * oscillation(TIME) + 0.75 * (TIME == 0))
    content = with_table({"path": path} | hinted(refusal(with_table(path)), "range"))
    assert response_of(content) == approx(response("blow-wood", OMEGA, 12.2e-15, 32e-15, 0), abs=1e-3)
    assert hinted(said(content), "raman_fraction") == {"raman_fraction": approx(0.25, rel=1e-3)}
    path = saved(tmp_path / "h.csv", "", TIME, oscillation(TIME))
    content = with_table({"path": path} | hinted(said(with_table({"path": path, "shift": "THz"})), "time"))
    assert response_of(content) == approx(response("blow-wood", OMEGA, 12.2e-15, 32e-15, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("time", "values"),
    [
        (-TIME, oscillation(TIME)),
        (TIME + 50, oscillation(TIME)),
        (TIME, oscillation(TIME - 100)),
        (TIME, -oscillation(TIME)),
        (TIME, 0 * TIME),
    ],
    ids=["reversed", "shifted", "delayed", "negative", "zero"],
)
def test_a_response_that_no_medium_has(time, values):
    assert "at time zero" in refusal(with_table({"time": time * 1e-15, "response": values}))


@pytest.mark.parametrize(
    ("time", "words"), [(TIME[:55], "not died down"), (TIME[::8], "samples in a period")], ids=range(2)
)
def test_a_response_that_is_cut_short_or_coarse_warns(time, words):
    assert words in said(with_table({"time": time * 1e-15, "response": oscillation(time)}))
