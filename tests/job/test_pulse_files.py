"""A pulse's file gives the light that it holds, or says what it changed; and each hint leads to that."""

import re
import tomllib

import numpy as np
import pytest

from hpcfiber.api import open_job
from tests.building import C, approx, case, deviation, job, kinds, refusal, solved, sweep

pytestmark = pytest.mark.filterwarnings("ignore:Warning on")

FROM_FILE = {"shape": None, "t0": None, "peak_power": None}
OURS = {"convention": "exp(-iwt)"}
AUTOMATIC = {"grid": None, "solver": None}


def saved(path, header, *columns, fmt="%.12g"):
    np.savetxt(path, np.column_stack(columns), fmt=fmt, delimiter=",", header=header, comments="")
    return str(path)


def data_signal(count, band, refined=1):
    """One period of random symbols in `band` of the sampling rate, with a mean power of 1 W."""
    bins = np.arange(1 - round(band * count / 2), round(band * count / 2))
    spectrum = np.zeros(count * refined, complex)
    spectrum[bins] = np.exp(0.5j * np.pi * np.random.default_rng(1).integers(4, size=len(bins))) / np.sqrt(len(bins))
    return np.fft.ifft(spectrum, norm="forward")


def launched(file, window, points, **pulse):
    grid = {"window": window, "points": points}
    return solved(pulse=FROM_FILE | {"file": file} | pulse, grid=grid, solver={"steps": 1})


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(("band", "digits"), [(0.3, 12), (0.8, 12), (1.0, 12), (0.8, 2)])
def test_a_data_signal_keeps_its_energy_and_shape(tmp_path, band, digits, periodic):
    time, field = np.arange(-128, 128) * 1000 / 256, data_signal(256, band)
    path = saved(tmp_path / "f.csv", "time [ps],real [sqrt(W)],imag", time.round(digits), field.real, field.imag)
    result = launched({"path": path} | OURS, "1 ns", 1024, periodic=periodic)
    inside = slice(None if periodic else -3)  # a single burst ends at its last sample
    assert deviation(result.field[0, 0, inside], data_signal(256, band, 4)[inside]) < (1e-6 if digits > 2 else 2e-3)
    assert result.measures["energy"][0] == approx(1e-9, rel=1e-6 if periodic else 5e-3)


def test_a_data_signal_keeps_its_energy_on_an_automatic_grid():
    file = {"time": np.arange(-128, 128) * 1e-9 / 256, "field": data_signal(256, 0.8)}
    result = solved(pulse=FROM_FILE | {"file": file, "periodic": True}, fiber={"beta2": "-2 ps^2/m"}, **AUTOMATIC)
    assert result.measures["energy"][0] == approx(1e-9)
    assert result.warnings == []


def test_a_burst_between_dark_samples_is_no_sharp_edge():
    field = np.pad(data_signal(64, 1.0), 480)
    result = launched({"time": np.arange(-512, 512) * 1e-12, "field": field}, "1024 ps", 4096)
    assert result.measures["energy"][0] == approx(64e-12, rel=1e-4)


def test_a_short_pulse_on_few_samples_is_no_sharp_edge():
    time = np.arange(-16, 16) * 1e-12
    result = launched({"time": time, "field": np.exp(-0.5 * (time / 1.2e-12) ** 2)}, "32 ps", 256)
    assert deviation(result.field[0, 0], np.exp(-0.5 * (result.time / 1.2e-12) ** 2)) < 1e-3


@pytest.mark.slow
def test_a_very_long_data_signal_keeps_its_energy():
    file = {"time": (np.arange(2**20) - 2**19) * 1e-12, "field": data_signal(2**20, 0.8)}
    built = case(pulse=FROM_FILE | {"file": file, "periodic": True}, grid={"window": "1048576 ps", "points": 3 * 2**19})
    assert np.mean(np.abs(built.light[0].field(built.grid)) ** 2) == approx(1)


def test_what_sharp_edges_lose_is_measured_and_the_files_own_grid_loses_nothing():
    file = {"time": np.arange(-16, 16) * 1e-12, "field": np.repeat([0.0, 1, 0, 1, 1, 0, 1, 0], 4)}
    result = launched(file, "32 ps", 1024)
    lost = 6 * (1 / 2 - 13 / 35) / 16  # the square of a cubic step, at six edges
    assert result.measures["energy"][0] == approx(16e-12 * (1 - lost), rel=1e-4)
    assert result.measures["peak_power"][0] == approx(1)
    assert any(f"{lost:.1%} less energy" in warning for warning in result.warnings)
    assert "Resampling" not in kinds(launched(file, "32 ps", 32))


def test_what_uneven_samples_lose_is_said():
    kept = np.sort(np.random.default_rng(2).choice(1024, 300, replace=False))
    file = {"time": (kept - 512) * 1e-12, "field": data_signal(256, 0.8, 4)[kept]}
    assert "Resampling" in kinds(launched(file, "1024 ps", 2048))


def line(nanometres, fwhm=150e-15, shape="gaussian"):
    shift = 2 * np.pi * C * 1e9 * (1 / nanometres - 1 / 1550)
    if shape == "sech":
        return (1550 / nanometres / np.cosh(np.pi / 2 * shift * fwhm / 1.762747)) ** 2
    return np.exp(-((shift * fwhm / 1.665109) ** 2)) * (1550 / nanometres) ** 2


def measured(file):
    """The pulse's width, and what is said of its file."""
    content = job(pulse=FROM_FILE | {"file": file, "energy": "1 pJ"}, grid={"window": "4 ps", "points": 2048})
    return solved(content, solver={"steps": 1}).measures["fwhm"][0], open_job(content).remarks()


def settings_in(hint):
    """The `key = value` pairs that a message proposes."""
    pairs = re.findall(r'\b[a-z_]+ = (?:\{.*?\}|\[.*?\]|".*?"|\d+)', hint)
    return tomllib.loads("\n".join(reversed({pair.split()[0]: pair for pair in reversed(pairs)}.values())))


@pytest.mark.parametrize(
    ("level", "ends", "dark", "shape"),
    [
        (0.013, (1150, 1600), 0.008, "gaussian"),
        (0.001, (1200, 1800), 0.0, "sech"),
        (0.04, (1400, 1700), 0.02, "gaussian"),
        (0.01, (1495, 1605), 0.002, "gaussian"),
        (0.03, (1150, 1300), 0.002, "sech"),
    ],
)
def test_stray_light_is_measured_and_the_setting_removes_it(tmp_path, level, ends, dark, shape):
    nanometres = np.arange(1000.0, 2000)
    shelf = level / (1 + np.exp(np.clip(np.maximum(ends[0] - nanometres, nanometres - ends[1]) / 3, -50, 50)))
    noise = 0.05 * dark * np.random.default_rng(3).normal(size=len(nanometres))
    counts = line(nanometres, shape=shape) + shelf + dark + noise
    file = {"path": saved(tmp_path / "s.csv", "wavelength [nm],spectrum", nanometres, counts)}
    width, (warning, *_) = measured(file)
    assert warning.startswith("Warning") and "Stray light" in warning
    with_it, without = (1e-15 * float(each) for each in re.findall(r"([\d.]+) fs", warning))
    mended, remarks = measured(file | settings_in(warning))
    assert (with_it, without) == approx((width, mended), rel=0.02)
    assert mended == approx(150e-15, rel=0.1)
    assert "Stray light" not in "".join(remarks)


@pytest.mark.parametrize("shape", ["gaussian", "sech"])
@pytest.mark.parametrize("count", [40, 1000])
def test_the_wings_of_a_pulse_are_no_stray_light(tmp_path, shape, count):
    nanometres = np.linspace(1400, 1720, count)
    path = saved(tmp_path / "s.csv", "wavelength [nm],spectrum", nanometres, line(nanometres, shape=shape))
    assert measured(path) == (approx(150e-15, rel=5e-3), [])


@pytest.mark.parametrize("form", ["negative wavelengths", "negative frequencies", "padded with zeros"])
def test_dark_rows_at_impossible_places_are_skipped(tmp_path, form):
    frequency = C / 1550e-9 + np.arange(-300, 300) * 1e12
    nanometres, density = 1e9 * C / frequency, np.exp(-((np.arange(-300, 300) * 2 * np.pi * 0.034 / 1.665109) ** 2))
    header, x, y = {
        "negative wavelengths": ("wavelength [nm]", nanometres, (density + 1e-12) * frequency**2 / 1e28),
        "negative frequencies": ("frequency [Hz]", frequency, density),
        "padded with zeros": ("frequency [Hz]", np.maximum(frequency, 0), density),
    }[form]
    width, remarks = measured(saved(tmp_path / "s.csv", f"{header},spectrum", x, y))
    assert width == approx(34e-15, rel=2e-3)
    assert "107 dark rows" in remarks[-1] and remarks[-1].startswith("Note")


def test_light_at_negative_frequencies_needs_the_carrier(tmp_path):
    offset = np.linspace(-20, 20, 201)
    density = np.exp(-((offset * 2 * np.pi * 0.15 / 1.665109) ** 2))
    path = saved(tmp_path / "s.csv", "frequency [THz],spectrum", offset, density)
    assert "add the carrier" in refusal(pulse=FROM_FILE | {"file": path, "energy": "1 pJ"})
    saved(path, "frequency [THz],spectrum", offset + C / 1550e3, density)
    assert measured(path)[0] == approx(150e-15, rel=1e-3)


TIME = np.linspace(-8, 8, 161)
POWER, PHASE = np.exp(-(TIME**2)), -(TIME**2) / 2
IMPERFECT = {
    "no convention": ("time [ps],power,phase [rad]", (POWER, PHASE), {}),
    "a wrong convention": ("time [ps],power,phase [rad]", (POWER, PHASE), {"convention": "physics"}),
    "a phase by another name": ("time [ps],power,FROG phase [rad]", (POWER, PHASE), {}),
    "a phase in degrees, last": ("time [ps],power,error,arg [deg]", (POWER, POWER / 9, np.degrees(PHASE)), {}),
    "a phase without a name": ("", (POWER, PHASE), {"time": {"column": 1, "unit": "ps"}, "power": 2} | OURS),
    "an imaginary part": ("time [ps],field,imag part", np.sqrt(POWER) * [np.cos(PHASE), np.sin(PHASE)], {}),
    "decibels": ("time [ps],power,phase [rad]", (10 * np.log10(POWER), PHASE), OURS),
    "a floor in other units": ("time [ps],power,phase [rad]", (POWER + 1e-3, PHASE), {"floor": "1 mW"} | OURS),
    "a floor that is no level": ("time [ps],power,phase [rad]", (POWER, PHASE), {"floor": "low"} | OURS),
}


@pytest.mark.parametrize("fault", IMPERFECT)
def test_the_hint_of_a_refusal_leads_to_the_pulse(tmp_path, fault):
    header, columns, given = IMPERFECT[fault]
    file = {"path": saved(tmp_path / "p.csv", header, TIME, *columns)} | given
    pulse = FROM_FILE | {"peak_power": "1 W"}
    hint = refusal(pulse=pulse | {"file": file})
    result = solved(pulse=pulse | {"file": file | settings_in(hint)})
    assert deviation(result.field, solved(pulse={"chirp": 1}).field) < (2e-3 if "units" in fault else 1e-6), hint


def test_the_hints_on_an_earlier_result_lead_to_its_field(tmp_path):
    sweep(path := tmp_path / "first.h5", job(sweep={"pulse.chirp": [0, 1]}))
    pulse = FROM_FILE | {"file": {"path": str(path)}}
    result = solved(pulse=pulse | {"file": pulse["file"] | settings_in(refusal(pulse=pulse))})
    assert deviation(result.field, solved(pulse={"chirp": 1}).field) < 1e-9


def test_the_hint_on_a_period_leads_to_a_window_that_fits():
    pulse = FROM_FILE | {"file": {"time": np.arange(64) * 1e-12 / 3, "field": data_signal(64, 0.5)}, "periodic": True}
    window = settings_in(refusal(pulse=pulse))["window"]
    assert solved(pulse=pulse, grid={"window": window}).measures["energy"][0] == approx(64e-12 / 3)
