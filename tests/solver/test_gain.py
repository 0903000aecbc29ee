"""Gain along a segment, against closed forms."""

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model.methods import METHODS
from tests.building import C, approx, case, deviation, job, power, refusal, solved

AMPLIFIER = job(
    pulse={"peak_power": None, "energy": "10 pJ"},
    fiber={"length": "1 m", "small_signal_gain": "30 dB/m", "saturation_energy": "1 nJ"},
)
SHAPED = job(
    AMPLIFIER,
    pulse={"t0": "200 fs"},
    fiber={"gain_bandwidth": "3 THz", "gain_wavelength": "1553 nm", "beta2": "20 ps^2/km", "gamma": "0.5 /W/km"},
    grid={"window": "8 ps"},
)


def gain_of(result):
    return np.log(result.spectrum[-1, 0] / result.spectrum[0, 0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stepping", [{"steps": 100}, {"steps": None, "tolerance": 1e-10}], ids=["fixed", "adaptive"])
def test_saturation_is_distributed(method, stepping):
    result = solved(AMPLIFIER, solver=stepping | {"method": method})
    assert result.measures["energy"][0] == approx(1.7518899e-9, rel=5e-8)
    assert result.warnings == []


def test_the_energy_of_all_modes_saturates_the_gain():
    pulses = [{"mode": 1, "energy": "7 pJ"}, {"mode": 2, "energy": "3 pJ"}]
    assert solved(AMPLIFIER, pulse=pulses).measures["energy"] == approx(1.7518899e-9 * np.array([0.7, 0.3]), rel=1e-7)


@pytest.mark.parametrize("method", ["kerr", "rk4ip", "etd"])
@pytest.mark.parametrize("width", ["0.6 THz", f"{0.6e12 * 1551e-9**2 / C} m"])
@pytest.mark.parametrize(
    ("shape", "form"),
    [
        ("gaussian", lambda x: 2 ** -(x**2)),
        ("lorentzian", lambda x: 1 / (1 + x**2)),
        ("parabolic", lambda x: 1 - x**2 / 2),
    ],
)
def test_the_shapes_have_their_width_at_half_of_the_peak(shape, form, width, method):
    fiber = {"saturation_energy": None, "gain_shape": shape, "gain_bandwidth": width, "gain_wavelength": "1551 nm"}
    result = solved(AMPLIFIER, fiber=fiber, solver={"method": method})
    offset = (result.frequency[0] - C / 1551e-9) / 0.3e12
    near = np.abs(offset) < 1.5
    assert gain_of(result)[near] == approx(np.log(1000) * form(offset[near]), abs=1e-8)


def test_a_table_gives_the_gain_of_its_shape():
    frequency = C / 1553e-9 + np.linspace(-20e12, 20e12, 4001)
    table = {"frequency": frequency, "gain": np.log(1000) * 2 ** -(((frequency - C / 1553e-9) / 1.5e12) ** 2)}
    fiber = dict.fromkeys(("small_signal_gain", "gain_bandwidth", "gain_wavelength")) | {"gain_table": table}
    assert deviation(solved(SHAPED, fiber=fiber).field[-1], solved(SHAPED).field[-1]) < 1e-5


@pytest.mark.parametrize("method", [each for each in METHODS if each != "upwind"])
def test_every_method_keeps_its_order(method):
    segments = [{"length": "0.3 m", "small_signal_gain": 0}, {"length": "0.7 m", "loss": {"start": 0, "end": "1 /m"}}]
    content = job(SHAPED, fiber={"segment": segments})
    exact = solved(content, solver={"method": "rk4ip", "steps": None, "tolerance": 1e-14}).field[-1]
    errors = [deviation(solved(content, solver={"method": method, "steps": n}).field[-1], exact) for n in (40, 80, 160)]
    assert -np.polyfit(range(3), np.log2(errors), 1)[0] == approx(METHODS[method].order, rel=0.12)


def test_snapshots_do_not_change_the_answer():
    assert np.array_equal(solved(SHAPED).field[-1], solved(SHAPED, output={"snapshots": 14}).field[-1])


@pytest.mark.parametrize("gamma", ["0 /W/km", "0.5 /W/km"])
@pytest.mark.parametrize("method", [None, "kerr"])
def test_an_accuracy_holds_with_gain(gamma, method):
    content = job(SHAPED, fiber={"gamma": gamma})
    exact = solved(content, solver={"method": "rk4ip", "steps": None, "tolerance": 1e-12}).measures
    result = solved(content, grid=None, solver={"steps": None, "accuracy": 1e-6, "method": method})
    assert result.measures["peak_power"] == approx(exact["interpolated_peak_power"], rel=1e-6)


def test_long_steps_through_gain_warn():
    assert solved(SHAPED, fiber={"gamma": 0}, solver={"steps": 2}).warnings[0].startswith("Loss step")


@pytest.mark.parametrize("solver", [{"method": "kerr", "steps": 4000}, {"method": "etd", "steps": 200}])
def test_the_chirped_soliton_of_the_ginzburg_landau_equation(solver):
    time = (np.arange(512) - 256) * 40e-12 / 512
    field = np.sqrt(3.84232922) / np.cosh(time / 0.66215345e-12) ** (1 + 0.56155281j)
    pulse = {"shape": "file", "file": {"time": time, "field": field}, "t0": None, "peak_power": None}
    gain = {"small_signal_gain": "1 /m", "gain_shape": "parabolic", "gain_bandwidth": f"{np.sqrt(2) / 2 / np.pi} THz"}
    fiber = gain | {"length": "2 m", "beta2": "-1 ps^2/m", "gamma": "1 /W/m"}
    output = solved(pulse=pulse, fiber=fiber, grid={"points": 512}, solver=solver).field[-1, 0]
    assert deviation(output * np.exp(-1j * np.angle(output[256])), field) < 2e-6


def test_flat_gain_in_normal_dispersion_tends_to_the_parabolic_similariton():
    gain, energy, product, length = 1.9, 12e-12, 5.8e-3 * 25e-27 / 2, 5.0
    fiber = {"length": "5 m", "small_signal_gain": "1.9 /m", "beta2": "25 ps^2/km", "gamma": "5.8 /W/km"}
    result = solved(pulse={"t0": "120 fs", "peak_power": None, "energy": "12 pJ"}, fiber=fiber, grid=None, solver=None)
    peak = 0.25 * (gain * energy) ** (2 / 3) * product ** (-1 / 3) * np.exp(2 * gain * length / 3)
    reach = 3 * gain ** (-2 / 3) * (product * energy) ** (1 / 3) * np.exp(gain * length / 3)
    assert deviation(power(result), peak * np.maximum(1 - (result.time / reach) ** 2, 0)) < 0.04
    assert result.steps < 5000


@pytest.mark.parametrize("saturation", [None, "1 uJ"])
def test_spontaneous_emission_has_its_mean_whatever_the_steps(saturation):
    fiber = {"saturation_energy": saturation, "spontaneous_emission_factor": 1.7, "loss": "10 dB/m"}
    content = job(AMPLIFIER, pulse={"energy": 0}, fiber=fiber, grid={"points": 16384, "window": "4 ns"})
    few, many = (solved(content, solver={"steps": steps}) for steps in (3, 41))
    photons = few.spectrum[-1, 0] / (6.62607015e-34 * few.frequency[0] * 4e-9)
    assert photons.mean() == approx(1.7 * 30 / 20 * (100 - 1), rel=0.03)
    assert deviation(few.field[-1], many.field[-1]) < 1e-9


def test_spontaneous_emission_is_not_taken_for_light_at_the_edge():
    result = solved(SHAPED, fiber={"spontaneous_emission_factor": 2}, grid=None, solver=None)
    assert result.warnings == []
    assert len(result.time) < 1000


@pytest.mark.parametrize(
    ("fiber", "message"),
    [
        ({"small_signal_gain": "30 dB"}, 'write a gain per length, such as "30 dB/m"'),
        ({"small_signal_gain": "30 dB/cm", "saturation_energy": None}, "would be 3000 dB"),
        ({"small_signal_gain": None}, "saturation_energy: it has no effect unless small_signal_gain or gain_table"),
        ({"gain_shape": "lorentzian"}, "no effect unless gain_bandwidth"),
        ({"gain_bandwidth": "40 ps"}, "not a spectral width"),
        ({"gain_bandwidth": 40}, "not a spectral width"),
    ],
)
def test_bad_gain_is_refused_by_name(fiber, message):
    assert message in refusal(AMPLIFIER, fiber=fiber)


def test_gain_that_overflows_over_many_segments_fails_with_its_cause():
    fiber = {"length": "200 m", "saturation_energy": None, "segment": [{"length": "1 m"}]}
    assert "gain" in hpcfiber.solve(case(AMPLIFIER, fiber=fiber)).error


CW = {"shape": "cw", "t0": None, "energy": None, "peak_power": "0.25 W"}
NOISY = {"spontaneous_emission_factor": 2, "gain_bandwidth": "40 nm"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pulse": CW}, "continuous light needs it"),
        ({"pulse": [{"mode": 1}, CW | {"mode": 2}]}, "continuous light needs it"),
        ({"pulse": {"energy": "1 fJ"}, "fiber": NOISY}, "spontaneous emission"),
        ({"pulse": {"energy": 0}, "fiber": NOISY}, "without a pulse"),
    ],
)
def test_no_window_is_made_up_where_it_would_decide_the_saturation(changes, cause):
    assert cause in refusal(AMPLIFIER, grid=None, solver=None, **changes)


def test_continuous_light_saturates_by_its_energy_in_the_given_window():
    pulses = [{"mode": 1, "energy": "5 pJ"}, CW | {"mode": 2, "peak_power": "0.125 W"}]
    result = solved(AMPLIFIER, pulse=pulses, grid={"points": None}, solver=None)
    assert result.measures["energy"] == approx([1.7518899e-9 / 2] * 2, rel=1e-3)
    assert result.warnings == []
