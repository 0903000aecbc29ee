"""Tables with rounding and noise, spectra with floors, and files as instruments write them."""

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.signal import resample
from typer.testing import CliRunner

from hpcfiber.analysis.preview.understanding import fiber_table
from hpcfiber.api import open_job
from hpcfiber.cli.app import app
from hpcfiber.errors import ResultsError
from hpcfiber.model.estimates.noisy_table import too_uncertain
from hpcfiber.model.fiber.materials.silica import index as silica_index
from hpcfiber.model.measures.mode_field import Distribution
from tests.building import C, approx, job, refusal, solved, sweep, write_job
from tests.job.tables import saved

FROM_FILE = {"shape": None, "t0": None, "peak_power": None, "energy": "1 nJ"}
TRIALS = 100
NM = np.linspace(1300, 1800, 51)


def silica_d(wavelength):
    return -wavelength / C * np.diff(silica_index(wavelength + np.array([[-1e-9], [0], [1e-9]])), 2, axis=0)[0] / 1e-18


def dispersion_of(table):
    """D, and all that is said of it."""
    loaded = open_job(job(fiber={"dispersion_table": table}))
    medium = loaded.cases[0].fiber.media[0]
    warning = ["Warning"] * bool(too_uncertain(medium, medium.dispersion.uncertainty))
    return fiber_table([(0, loaded.cases[0])]).rows[0]["D"], " ".join(loaded.remarks() + warning)


def width_of(file):
    loaded = open_job(job(pulse=FROM_FILE | {"file": file}, grid=None, solver=None))
    samples = loaded.cases[0].pulses[0].samples
    field, time = resample(samples.y, 8 * len(samples.x), samples.x)
    return Distribution(time, np.abs(field) ** 2).full_width, " ".join(loaded.remarks())


def rounded_index(tmp_path, decimals):
    return saved(tmp_path / "n.csv", "wavelength [nm],n_eff", NM, silica_index(NM * 1e-9).round(decimals))


def spectrum_of(nanometres, fwhm, shape="gaussian"):
    """Per unit wavelength."""
    shift = 2 * np.pi * C * (1e9 / nanometres - 1e9 / 1550)
    if shape == "sech":
        return (1550 / nanometres / np.cosh(np.pi / 2 * shift * fwhm / 1.762747)) ** 2
    return np.exp(-((shift * fwhm / 1.665109) ** 2)) * (1550 / nanometres) ** 2


def floored_spectrum(tmp_path):
    nanometres = np.arange(1350.0, 1751)
    level = 10 * np.log10(spectrum_of(nanometres, 100e-15) + 1e-3) - 10
    return saved(tmp_path / "osa.csv", "wavelength [nm],spectrum [dBm]", nanometres, level, fmt="%.6g")


@pytest.mark.parametrize(("decimals", "within"), [(5, 0.03), (6, 0.01), (8, 1e-3)])
def test_a_rounded_index_gives_the_dispersion(tmp_path, decimals, within):
    found, said = dispersion_of(path := rounded_index(tmp_path, decimals))
    assert found == approx(21.912e-6, rel=within)
    assert "Smoothing" in said and "±" in said
    assert decimals == 8 or "Warning" in dispersion_of({"path": path, "smoothing": "none"})[1]


def test_an_exact_table_is_left_alone(tmp_path):
    assert dispersion_of(rounded_index(tmp_path, 14)) == (approx(21.912e-6, rel=1e-4), "")
    assert dispersion_of(saved(tmp_path / "d.csv", "wavelength [nm],D [ps/nm/km]", NM, NM / 10 - 138))[1] == ""


@pytest.mark.parametrize("kind", ["n_eff", "D [ps/nm/km]"])
def test_dispersion_is_within_three_percent_or_warns(tmp_path, kind):
    random, quiet = np.random.default_rng(1), 0
    for _ in range(TRIALS):
        count = int(np.exp(random.uniform(np.log(6), np.log(600))))
        ends = 1550 - random.uniform(20, 900), 1550 + random.uniform(20, 600)
        places = np.arange(count) + random.choice([0, 0.4]) * random.uniform(-1, 1, count)
        nanometres = np.interp(places, places[[0, -1]], ends)
        if kind == "n_eff":
            values, noise, decimals = silica_index(nanometres * 1e-9), 10 ** random.uniform(-10, -5), (4, 11)
        else:
            values, noise, decimals = silica_d(nanometres * 1e-9) * 1e6, 10 ** random.uniform(-3, 0.3), (0, 4)
        values = (values + random.choice([0, noise]) * random.normal(size=count)).round(random.integers(*decimals))
        found, said = dispersion_of(saved(tmp_path / "t.csv", f"wavelength [nm],{kind}", nanometres, values))
        quiet += "Warning" not in said
        assert "Warning" in said or found == approx(21.912e-6, rel=0.03), (count, ends, noise, said)
    assert quiet > 0.5 * TRIALS, "warning of every table would not do"


def test_a_pulse_over_a_floor_is_within_three_percent_or_warns(tmp_path):
    random, quiet = np.random.default_rng(2), 0
    for _ in range(TRIALS):
        shape, floor, count = (
            random.choice(["gaussian", "sech"]),
            10 ** random.uniform(-7, -1.3),
            random.integers(200, 900),
        )
        nanometres = np.linspace(1550 - random.uniform(6, 50), 1550 + random.uniform(6, 50), count)
        under = floor * np.exp(random.choice([0, 0.05, 0.4]) * random.normal(size=count))
        under *= 1 + random.choice([0, 0, 0.5]) * np.linspace(-1, 1, count)
        under -= floor * (is_subtracted := random.random() < 0.2)
        combine = np.add if is_subtracted or random.random() < 0.7 else np.maximum
        values = np.maximum(combine(spectrum_of(nanometres, 1e-12, shape), under), -0.04)
        found, said = width_of(saved(tmp_path / "s.csv", "wavelength [nm],spectrum", nanometres, values))
        quiet += "Warning" not in said
        assert "Warning" in said or found == approx(1e-12, rel=0.03), (shape, floor, nanometres[[0, -1]], said)
    assert quiet > 0.3 * TRIALS, "warning of every spectrum would not do"


def test_a_floor_can_be_found_set_cropped_or_kept(tmp_path):
    path = floored_spectrum(tmp_path)
    found, said = width_of(path)
    assert found == approx(100e-15, rel=2e-3)
    assert said.startswith("Note") and "30.0 dB below" in said
    for level in ("-40 dBm", -40, "0.1 uW", "-30.004 dBc"):
        assert width_of({"path": path, "floor": level})[0] == approx(100e-15, rel=5e-3)
    assert width_of({"path": path, "floor": "none"})[0] < 90e-15
    cropped = {"path": path, "floor": "none", "range": ["1495 nm", "186.5 THz"]}
    rows = np.loadtxt(path, delimiter=",", skiprows=1)[145:258].T
    by_hand = saved(tmp_path / "cut.csv", "wavelength [nm],spectrum [dBm]", *rows)
    assert width_of(cropped) == width_of({"path": by_hand, "floor": "none"})


def test_a_dark_level_in_time_is_removed_unless_the_light_is_periodic(tmp_path):
    time = np.arange(-128, 128) * 40 / 256
    path = saved(tmp_path / "t.csv", "time [ps],power [W]", time, 0.01 + np.exp(-(time**2)))
    pulse = FROM_FILE | {"energy": None, "file": path}
    assert solved(pulse=pulse).measures["energy"][0] == approx(np.sqrt(np.pi) * 1e-12, rel=1e-3)
    assert solved(pulse=pulse | {"periodic": True}).measures["energy"][0] == approx((np.sqrt(np.pi) + 0.4) * 1e-12)


def test_resuming_names_the_setting_that_keeps_the_old_reading(tmp_path):
    def content(**old):
        return job(
            pulse=FROM_FILE | {"file": {"path": floored_spectrum(tmp_path), "floor": old.get("floor", "auto")}},
            fiber={"dispersion_table": {"path": rounded_index(tmp_path, 6), "smoothing": old.get("smoothing", "auto")}},
            grid={"window": "8 ps", "points": 1024},
        )

    sweep(tmp_path / "out.h5", content(floor="none", smoothing="none"))
    with pytest.raises(ResultsError) as error:
        sweep(tmp_path / "out.h5", content())
    assert 'floor = "none"' in str(error.value) and 'smoothing = "none"' in str(error.value)
    assert "content has changed" not in str(error.value)
    assert sweep(tmp_path / "out.h5", content(floor="none", smoothing="none")).done == 1


BAND = np.linspace(1520, 1580, 81)
ROWS = "".join(f"{x:.2f}|{y:.6e}\n" for x, y in zip(BAND, spectrum_of(BAND, 355e-15), strict=True))
BY_PLACE = {"wavelength": {"column": 1, "unit": "nm"}, "spectrum": 2}
EXPORTS = [
    '00CSV\n// ANALYZER //\n3\n"CTRWL",1550.000\n"RANGE",1530,1570\n\n"[TRACE DATA]"\n' + ROWS.replace("|", ", "),
    "Spectrum\n>>>>>Begin Data<<<<<\n" + ROWS.replace("|", "\t") + ">>>>>End Data<<<<<\n",
    '"[TRACE DATA]"\n' + "".join(f'"{row}"\n' for row in ROWS.replace("|", '","').splitlines()),
    "#Header\n[Data]\n" + ROWS.replace("|", ";") + "[EndOfFile]\n",
    "Serial: X1" + "\0" * 90 + "\nWave   ;Sample\n[nm]   ;[counts]\n" + ROWS.replace("|", ";"),
    "wavelength [nm],0,50,100 mA\n" + ROWS.replace("|", ",").replace("\n", ",1,1\n"),
    ROWS.replace("|", ",") + "Averages,16\nMeasured at the bench\n",
]


@pytest.mark.parametrize("text", EXPORTS, ids=range(len(EXPORTS)))
def test_an_instruments_export_loads_unedited(tmp_path, text):
    (tmp_path / "s.txt").write_text(text)
    assert width_of({"path": str(tmp_path / "s.txt")} | BY_PLACE)[0] == approx(355e-15, rel=3e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXPORTS[1] * 2, "a second block"),
        (ROWS.replace("|", ",") + "157o.5,0.1\n", "line 82"),
        (ROWS.replace("|", ",").replace("1550.00,", "15\0\0"), "not a text"),
        ("wavelength [THz],spectrum\n" + ROWS.replace("|", ","), "cannot make it one"),
    ],
    ids=range(4),
)
def test_damage_does_not_pass_for_an_instruments_quirk(tmp_path, text, message):
    (tmp_path / "s.txt").write_text(text)
    assert message in refusal(pulse=FROM_FILE | {"file": {"path": str(tmp_path / "s.txt")} | BY_PLACE})


@pytest.mark.parametrize(
    ("title", "per_hertz"),
    [("frequency [rad/fs]", 2e-15 * np.pi), ("omega (rad/s)", 2 * np.pi), ("Photon energy (eV)", 4.135667696e-15)],
)
def test_an_axis_in_radians_or_electronvolts(tmp_path, title, per_hertz):
    frequency = np.linspace(175e12, 212e12, 200)
    spectrum = spectrum_of(1e9 * C / frequency, 100e-15) / frequency**2
    path = saved(tmp_path / "s.csv", f"{title},spectrum", frequency * per_hertz, spectrum)
    assert width_of(path) == (approx(100e-15, rel=1e-3), "")


def test_a_phase_that_goes_unused_is_remarked_on(tmp_path):
    path = saved(tmp_path / "frog.dat", "", BAND, spectrum_of(BAND, 355e-15), (BAND - 1550) ** 2 / 30, BAND * 0)
    assert "column 3 are not used, so the pulse has a flat phase" in width_of({"path": path} | BY_PLACE)[1]
    file = {"path": path, "phase": 3, "convention": "exp(-iwt)"} | BY_PLACE
    assert 'phase = { column = 3, unit = "rad" }' in refusal(pulse=FROM_FILE | {"file": file})


def test_an_index_in_the_formats_of_mode_solvers(tmp_path):
    index = silica_index(NM * 1e-9)
    rows = "".join(f"{x:g}   {n:.15f}-3.0E-9i\n" for x, n in zip(NM, index, strict=True))
    (tmp_path / "n.txt").write_text("% Model: demo\n% wavelength (nm)   neff\n" + rows)
    with h5py.File(tmp_path / "n.mat", "w", userblock_size=512) as file:
        file["f"], file["neff"] = [1e9 * C / NM], [np.rec.fromarrays([index, 0 * NM - 3e-9], names="real,imag")]
    with open(tmp_path / "n.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for table in (str(tmp_path / "n.txt"), {"path": str(tmp_path / "n.mat"), "frequency": "Hz"}):
        found, said = dispersion_of(table)
        assert found == approx(21.912e-6, rel=1e-4)
        assert "not the loss of 106 dB/km" in said
    np.savez(tmp_path / "n.npz", wav=NM / 1000, neff=[index, index**2])
    columns = {"variable": "neff", "wavelength": {"column": "wav", "unit": "um"}, "n_eff": 1}
    assert dispersion_of({"path": str(tmp_path / "n.npz")} | columns)[0] == approx(21.912e-6, rel=1e-4)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        [None, "Spool 7"],
        [],
        [None, "Wavelength (nm)", "D (ps/nm/km)"],
        [None, 1500, 14.3],
        [None, 1550, 17.35],
    ):
        book.active.append(row)
    book.create_sheet("Notes").append(["Measured in May"])
    book.save(path := str(tmp_path / "d.xlsx"))
    assert dispersion_of(path)[0] == approx(17.35e-6)
    book.create_sheet("Other").append([1, 2])
    book.save(path)
    assert "choose one with variable" in refusal(fiber={"dispersion_table": path})


def test_a_unit_in_the_job_does_not_override_one_of_another_dimension(tmp_path):
    path = saved(tmp_path / "d.csv", "Wavelength(nm),Disp.(ps/nm)", NM, NM / 10)
    assert "in ps/nm, which is not" in refusal(fiber={"dispersion_table": {"path": path, "dispersion": "ps/nm/km"}})


@pytest.mark.parametrize("steepens", [False, True])
def test_gamma_over_wavelength(tmp_path, steepens):
    path = saved(tmp_path / "g.csv", "wavelength [nm],gamma [1/(W km)]", [1300, 1550, 1800], [1.9, 1.3, 0.9])
    fiber = {"length": "1 m", "gamma_table": path, "self_steepening": steepens}
    tone, window = {"shape": "cw", "t0": None, "mode": 1}, f"{1 / (C / 1300e-9 - C / 1550e-9)!r} s"
    for powers, phase in ((("1 W", 0), 1.3e-3), ((0, "1 W"), 1.9e-3)):
        tones = [tone | {"peak_power": powers[0]}, tone | {"peak_power": powers[1], "wavelength": "1300 nm"}]
        field = solved(pulse=tones, fiber=fiber, grid={"window": window, "points": 8}).field
        assert np.angle(field[-1, 0, 0] / field[0, 0, 0]) == approx(phase)


def test_check_shows_what_it_understood(tmp_path):
    content = job(
        pulse=FROM_FILE | {"file": floored_spectrum(tmp_path)},
        fiber={"length": "1 m", "dispersion_table": rounded_index(tmp_path, 6), "loss": "0.2 dB/km"},
        grid={"window": "8 ps", "points": 1024},
    )
    shown = CliRunner().invoke(app, ["check", str(write_job(tmp_path / "job.toml", content)), "--plot"])
    assert shown.exit_code == 0, shown.output
    assert all(word in shown.output for word in ("bandwidth [nm]", "35.3", "D [ps/(nm km)]", "-28.0", "Floor"))
    assert (tmp_path / "job-input.png").stat().st_size > 10_000
