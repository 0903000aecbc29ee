import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import hpcfiber
from hpcfiber.job import text as files
from tests.building import NONLINEAR, C, approx, case, deviation, job, refusal, solved, sweep, write_job

ROWS = [(1500.5, 0.25), (1550.0, 0.2), (1600.25, 0.375)]
UNITS = {"wavelength": "nm", "loss": "dB/km"}


def loss_table(path, **given):
    """The table that the solver gets, in nm and dB/km."""
    curve = case(fiber={"loss_table": {"path": str(path)} | given}).fiber.media[0].loss.table
    return np.column_stack((2e9 * np.pi * C / curve.x, curve.y * 1e4 / np.log(10)))[::-1]


def saved(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


BODY = "1500.5,0.25\n1550,0.2\n1600.25,0.375\n"
READABLE = [
    ("wavelength [nm],loss [dB/km]\n" + BODY, {}),
    ("Lambda (nm), Attenuation (dB/km),\n" + BODY.replace("\n", ",\n"), {}),
    ("wavelength_nm,loss_dB_km\n" + BODY, {}),
    ("wavelength / nm,α / dB km⁻¹\n" + BODY, {}),
    ("wavelength,loss\nnm,dB/km\n" + BODY, {}),
    ("# wavelength [nm] loss [dB/km]\n" + BODY.replace(",", "   "), {}),
    ('"Spool 7, measured 2024-05-01"\n\nTemperature,25\nwavelength (nm),loss (dB/km)\n,\n' + BODY + "\n% end\n", {}),
    ('"loss, dB/km";"note";"λ, µm"\n0,25;ok;1,5005\n0,2;;1,55\n0,375;odd;1,60025\n', {}),
    ('wavelength [nm],loss [dB/km]\n"1,500.5",0.25\n"1,550",0.2\n"1,600.25",0.375 # noisy\n', {}),
    ("wavelength [nm];loss [dB/km]\n1.500,5;0,25\n1.550;0,2\n1.600,25;0,375\n", {}),
    ("sep=;\nwavelength [nm];loss [dB/km]\n" + BODY.replace(",", ";"), {}),
    (BODY, UNITS),
    ("sep=,\nSpool 7,\nSource:,lab\n# two words\n" + BODY, UNITS),
    ("wavelength [nm],loss [dB/km]\n-,-\n" + BODY, {}),
    ("1600.25\t0.375\n1550\t0.2\n1550\t0.2\n1500.5\t0.25", UNITS),
    ("1500,5 0,25\n1550 0,2\n1600,25 0,375\n", UNITS),
    ("x,y\n" + BODY, {"wavelength": {"column": "x", "unit": "nm"}, "loss": {"column": 2, "unit": "dB/km"}}),
]


@pytest.mark.parametrize(("text", "given"), READABLE, ids=range(len(READABLE)))
def test_a_table_as_people_save_it(tmp_path, text, given):
    assert loss_table(saved(tmp_path, text), **given) == approx(np.array(ROWS), rel=1e-12)


@given(
    values=st.lists(st.decimals("0.0001", "999", places=4), min_size=3, max_size=8),
    marks=st.sampled_from(
        [(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", "."), (" ", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    above=st.sampled_from([[], ["Loss of spool 12"], ["# 3 readings, 2 kept", ""]]),
    order=st.sampled_from([1, -1]),
)
def test_any_combination_of_those(tmp_path_factory, values, marks, encoding, newline, above, order):
    rows = [(1.5 + 0.0625 * index, value) for index, value in enumerate(values)]
    lines = [marks[0].join(f"{cell:.4f}".replace(".", marks[1]) for cell in row) for row in rows[::order]]
    text = newline.join([*above, marks[0].join(["wavelength [µm]", "loss [dB/km]"]), *lines])
    found = loss_table(saved(tmp_path_factory.getbasetemp(), text.encode(encoding)))
    assert found == approx(np.array(rows, float) * [1000, 1], rel=1e-12)


HEAD = "wavelength [nm],loss [dB/km]\n"
UNREADABLE = [
    (HEAD + "1500,0.2\n1550,NaN\n1600,0.3\n", {}, 'table.csv, line 3, column 2: "NaN" is no finite number'),
    (HEAD + "1500,0.2\n1550,#N/A\n1600,0.3\n", {}, "table.csv, line 3"),
    (HEAD + "1500,0.2\n1550,\n1600,0.3\n", {}, "table.csv, line 3"),
    (HEAD + "#DIV/0!,0.2\n1550,0.2\n1600,0.3\n", {}, "table.csv, line 2"),
    (HEAD + "1500,\n1550,0.2\n1600,0.3\n", {}, "table.csv, line 2"),
    (HEAD + "15o0,0.2\n1550,0.2\n1600,0.3\n", {}, "table.csv, line 2"),
    (HEAD + "15o0,0.2\n151o,0.2\n# mended from here\n1550,0.2\n1600,0.3\n", {}, "table.csv, line 3"),
    (HEAD + BODY + "Mean of 3 runs\n1650,0.4\n", {}, "table.csv, line 5"),
    (HEAD + BODY + "1550,0.9\n", {}, "line 5: this point is given before with another value"),
    (HEAD + "1500,5,0,25\n1600,0,0,3\n", {}, "line 1: the header has 2 columns and the rows have 4"),
    ("1500,5,0,25\n1600,0,0,3\n", UNITS, "line 1: the commas could part columns or be decimal marks"),
    (
        "wavelength [um];loss [dB/km]\n1,500;1,250\n1,600;1,125\n",
        {},
        'line 2, column 1: "1,500" could mean 1500 or 1.500',
    ),
    ("wavelength [nm];loss [dB/km]\n1500;0,25\n1600;0.3\n", {}, "line 3, column 2"),
    (HEAD + "-1500,0.2\n1600,0.3\n", {}, "line 2: the wavelength must be above zero"),
    (HEAD + "1550,0.2\n", {}, "at least 2 are needed"),
    (HEAD + BODY, {"wavelength": "um"}, "in nm, but the job says um"),
    ("wavelength,loss\n" + BODY, {}, "gives no unit for the wavelength"),
    ("wavelength [um],loss [dB/km]\n" + BODY, {}, "check the table's unit"),
    ("wavelength [nm],loss [dB/km],loss [dB/m]\n1500,1,2.0\n1600,1,2\n", {}, "say which one is the loss"),
    (BODY, {}, "2 columns without names"),
    ("", {}, "no row with two or more numbers"),
    (b"PK\x03\x04 broken", {}, "is damaged"),
    (b"\x89PNG\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text, NPZ or MAT file"),
]


@pytest.mark.parametrize(("text", "given", "message"), UNREADABLE, ids=range(len(UNREADABLE)))
def test_a_bad_or_ambiguous_table_gets_its_file_and_line(tmp_path, text, given, message):
    assert message in refusal(fiber={"loss_table": {"path": str(saved(tmp_path, text))} | given})


def test_the_decimal_mark_can_be_stated(tmp_path):
    path = saved(tmp_path, "wavelength [um];loss [dB/km]\n1,500;1,250\n1,600;1,125\n")
    assert loss_table(path, decimal=",") == approx(np.array([[1500, 1.25], [1600, 1.125]]))


def test_npz_and_mat_by_name_or_by_column(tmp_path):
    matrix = np.column_stack((np.zeros(3), np.array(ROWS)))
    by_column = {"wavelength": {"column": 2, "unit": "nm"}, "loss": {"column": 3, "unit": "dB/km"}}
    np.savez(tmp_path / "named.npz", wavelength=matrix[:, 1], loss=matrix[:, 2], spool=7)
    savemat(tmp_path / "named.mat", {"wavelength": matrix[:, 1], "loss": matrix[:, 2], "note": "text"})
    savemat(tmp_path / "matrix.mat", {"data": matrix, "other": 2 * matrix})
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file["data"] = matrix.T
    with open(tmp_path / "new.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name, given_keys in (
        ("named.npz", UNITS),
        ("named.mat", UNITS),
        ("matrix.mat", by_column | {"variable": "data"}),
        ("new.mat", by_column),
    ):
        assert loss_table(tmp_path / name, **given_keys) == approx(np.array(ROWS), rel=1e-12)
    assert "choose one with variable" in refusal(
        fiber={"loss_table": {"path": str(tmp_path / "matrix.mat")} | by_column}
    )
    np.savez(tmp_path / "nan.npz", wavelength=matrix[:, 1], loss=[1, np.nan, 2])
    assert "nan.npz, row 2: the loss is no finite" in refusal(
        fiber={"loss_table": {"path": str(tmp_path / "nan.npz")} | UNITS}
    )


def test_a_data_file_is_found_beside_the_job(tmp_path):
    (tmp_path / "data").mkdir()
    saved(tmp_path / "data", HEAD + BODY)
    path = write_job(tmp_path / "job.toml", job(fiber={"loss_table": "data\\table.csv"}))
    assert len(hpcfiber.load_job(path).cases[0].fiber.media[0].loss.table.x) == 3


def test_a_measured_raman_gain_acts_like_its_model(tmp_path):
    from hpcfiber.model.fiber.raman import response

    shift = np.linspace(0, 300, 3000)
    shift[[5, 6]] = shift[[6, 5]]  # digitised curves do not always increase
    gain = 6.2 * response("blow-wood", 2e12 * np.pi * shift, 12.2e-15, 32e-15, 0).imag
    np.savetxt(tmp_path / "gain.csv", np.column_stack((shift, gain)), delimiter=", ")
    short = job(
        pulse={"t0": "40 fs", "peak_power": "3 kW"}, fiber=NONLINEAR | {"length": "10 cm"}, grid={"window": "2 ps"}
    )
    measured = solved(
        short, fiber={"raman": "file", "raman_table": {"path": str(tmp_path / "gain.csv"), "shift": "THz"}}
    )
    assert deviation(measured.field, solved(short, fiber={"raman": "blow-wood"}).field) < 1e-4


CHIRPED = {"chirp": 1.5, "delay": "1 ps"}
FROM_FILE = {"shape": "file", "t0": None, "peak_power": None}


def chirped(time):
    return np.exp(-(1 + 1.5j) * (time - 1) ** 2 / 2)


@pytest.mark.parametrize(("convention", "sign"), [("exp(-iwt)", 1), ("exp(+iωt)", -1)])
@pytest.mark.parametrize("form", ["field", "parts", "power and phase", "uneven"])
def test_a_pulse_from_a_file_in_time(tmp_path, form, convention, sign):
    time = np.sinh(np.linspace(-3, 3, 1500)) if form == "uneven" else np.linspace(-9, 11, 301)
    field = chirped(time).real + 1j * sign * chirped(time).imag
    columns = {
        "parts": {"real [sqrt(W)]": field.real, "imag": field.imag},
        "power and phase": {"power [mW]": 1000 * abs(field) ** 2, "phase [deg]": np.angle(field, deg=True)},
    }.get(form, {"field [√W]": field})
    np.savez(tmp_path / "p.npz", **{"time [ps]": time}, **columns)
    result = solved(pulse=FROM_FILE | {"file": {"path": str(tmp_path / "p.npz"), "convention": convention}})
    assert deviation(result.field, solved(pulse=CHIRPED).field) < 1e-7
    assert "add convention =" in refusal(pulse=FROM_FILE | {"file": str(tmp_path / "p.npz")})


@pytest.mark.parametrize(("convention", "sign"), [("exp(-iwt)", 1), ("exp(+iwt)", -1)])
@pytest.mark.parametrize("unit", ["a.u.", "dBm"])
def test_a_pulse_from_a_spectrum_in_wavelength(tmp_path, unit, convention, sign):
    wavelength = np.linspace(1000, 3200, 4000)
    shift = 2 * np.pi * C * (1e9 / wavelength - 1e9 / 1550)
    density = np.exp(-((shift * 10e-15) ** 2)) / wavelength**2
    phase = np.angle(np.exp(1j * sign * (shift * 30e-15 + 200e-30 / 2 * shift**2)))
    rows = np.column_stack((wavelength, 10 * np.log10(density) if unit == "dBm" else density, phase))
    np.savetxt(tmp_path / "s.txt", rows, header=f"wavelength [nm] spectrum [{unit}] phase [rad]")
    short, file = job(grid={"window": "0.6 ps"}), {"path": str(tmp_path / "s.txt"), "convention": convention}
    result = solved(short, pulse=FROM_FILE | {"file": file, "energy": "1 nJ"})
    expected = solved(
        short, pulse={"t0": "10 fs", "peak_power": None, "energy": "1 nJ", "gdd": "200 fs^2", "delay": "30 fs"}
    )
    assert deviation(result.field, expected.field) < 1e-6
    assert "no absolute scale" in refusal(short, pulse=FROM_FILE | {"file": file})


@pytest.mark.parametrize(
    ("header", "given", "message"),
    [
        ("t (ps),intensity,FROG phase (rad)", {}, "a phase that would be left out"),
        ("", {"time": {"column": 1, "unit": "ps"}, "power": 2, "convention": "exp(-iwt)"}, "would be left out"),
        ("t (ps),x,y", {"field": 2, "imag": 3}, "imag does not go with"),
        ("t (ps),power,note", {"convention": "banana"}, "is not known"),
        ("t (ps),power (dB),note", {"power": "mW"}, "in dB, but the job says mW"),
    ],
)
def test_no_part_of_a_pulse_is_dropped_or_misread(tmp_path, header, given, message):
    time = np.linspace(-5, 5, 101)
    np.savetxt(tmp_path / "p.csv", np.column_stack((time, np.exp(-(time**2)), time**2)), delimiter=",", header=header)
    assert message in refusal(pulse={"shape": "file", "t0": None, "file": {"path": str(tmp_path / "p.csv")} | given})


@pytest.mark.parametrize("title", ["power (rel. dB)", "power_dB"])
def test_a_power_in_decibels(tmp_path, title):
    time = np.linspace(-8, 8, 161)
    np.savetxt(
        tmp_path / "p.csv",
        np.column_stack((time, 300 - 10 * time**2 / np.log(10))),
        delimiter=",",
        header=f"t (ps),{title}",
    )
    assert (
        deviation(solved(pulse={"shape": "file", "t0": None, "file": str(tmp_path / "p.csv")}).field, solved().field)
        < 1e-7
    )


def test_a_sharp_edge_in_a_file_does_not_ring(tmp_path):
    time = np.linspace(-8, 8, 65)
    np.savez(tmp_path / "p.npz", **{"t (ps)": time, "power (W)": 1.0 * (abs(time) < 3)})
    result = solved(pulse=FROM_FILE | {"file": str(tmp_path / "p.npz")}, grid={"points": 2048})
    assert result.measures["peak_power"][0] == approx(1, rel=1e-12)


def test_a_relaunched_field_gets_fresh_noise_and_no_false_warnings(tmp_path):
    link = job(
        fiber={"loss": "200 dB/km", "gain": "20 dB", "noise_figure": "5 dB"}, grid={"window": "4 ns", "points": 8192}
    )
    sweep(tmp_path / "first.h5", job(link, pulse={"shape": "cw", "t0": None, "peak_power": "1 nW"}))
    second = solved(link, pulse=FROM_FILE | {"file": str(tmp_path / "first.h5")})
    assert second.trace.energy[-1, 0] == approx(2 * second.trace.energy[0, 0], rel=0.05)
    assert second.warnings == []


@pytest.mark.parametrize(("title", "beta2"), [("Dispersion (ps^2/km)", 2e-27), ("GVD (ps/nm/km)", -2.551e-27)])
def test_the_unit_tells_d_from_beta2(tmp_path, title, beta2):
    path = saved(tmp_path, f"wavelength (nm),{title}\n1549,2\n1550,2\n1551,2\n")
    assert case(fiber={"dispersion_table": str(path)}).fiber.media[0].dispersion.table.y[1] == approx(beta2, rel=1e-3)


def test_a_file_pulse_that_the_grid_cannot_hold_is_refused(tmp_path):
    np.savez(tmp_path / "p.npz", time=np.linspace(-9, 9, 99), power=abs(chirped(np.linspace(-9, 9, 99))))
    assert "check the file's units" in refusal(
        pulse={"shape": "file", "t0": None, "file": {"path": str(tmp_path / "p.npz"), "time": "ns"}}
    )


def test_a_pulse_from_an_earlier_results_file_carries_on(tmp_path):
    sweep(tmp_path / "first.h5", job(fiber=NONLINEAR, sweep={"pulse.chirp": [0, 1]}, output={"snapshots": 3}))
    whole = solved(
        pulse={"chirp": 1}, fiber=NONLINEAR | {"length": "200 m"}, solver={"steps": 100}, output={"snapshots": 5}
    )

    def relaunched(**file):
        return job(
            pulse=FROM_FILE | {"wavelength": None, "file": {"path": str(tmp_path / "first.h5")} | file}, fiber=NONLINEAR
        )

    assert deviation(solved(relaunched(case=1)).field[-1], whole.field[-1]) < 1e-10
    assert (
        deviation(solved(relaunched(case=1, snapshot=2), grid={"points": 768}).field[0, :, ::3], whole.field[1]) < 1e-10
    )
    assert "choose one, like case = 1" in refusal(relaunched())
    assert "leave wavelength out" in refusal(relaunched(case=0), pulse={"wavelength": "800 nm"})


def test_a_table_of_overlaps_is_read_once(tmp_path, monkeypatch):
    (path := tmp_path / "s.csv").write_text("p,l,m,n,overlap [1/um^2]\n1,1,1,1,0.0125\n")
    read, read_bytes = [], files.read_bytes
    monkeypatch.setattr(files, "read_bytes", lambda *given: read.append(given[0]) or read_bytes(*given))
    case(pulse={"mode": 1}, fiber={"model": "multimode", "n2": "2.6e-20 m^2/W", "overlap_table": str(path)})
    assert read == [path]
