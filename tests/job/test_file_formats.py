"""Headers, workbooks, MAT files, instruments' axes and mode solvers' sweeps, as other programs write them."""

import dataclasses
import io
import struct
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font
from scipy.io import savemat

from hpcfiber.api import open_job
from tests.building import approx, case, job, refusal
from tests.job.test_data_files import BODY, HEAD, ROWS, UNITS, loss_table, saved

SPECTRUM = {"shape": None, "t0": None, "peak_power": None, "energy": "1 nJ"}


def in_filter(table):
    return {"length": None, "segment": [{"length": "1 m"}, {"element": "filter", "transmission_table": table}]}


def tables_of(value):
    """Every curve within a case."""
    if isinstance(value, type):
        return []
    if hasattr(value, "digest"):
        return [value]
    if dataclasses.is_dataclass(value):  # its fields only, as what it has cached varies
        value = [getattr(value, each.name) for each in dataclasses.fields(value)]
    return [table for part in value for table in tables_of(part)] if isinstance(value, tuple | list) else []


def transmission(path, **given):
    return tables_of(case(fiber=in_filter({"path": str(path)} | given)).fiber)[0].y[::-1]


def workbook(path, rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for (cell,), code in zip(book.active["B2:B4"], formats, strict=False):
        cell.number_format = code
    book.save(path)
    return path


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content.replace(old, new))


@pytest.mark.parametrize(
    "header",
    [
        "Wavelength nm,Loss dB/km",
        "nm,dB/km",
        "lambda: nm,Attenuation_dB/km",
        "Wavelength /nm,Loss dB km-1",
        "wave nm,alpha dB per km",
        "Wavelength nm\tLoss dB/km",
        "Wavelength nm Loss dB/km",
        "# Wavelength nm  Loss dB/km",
        '"Wavelength\n(nm)","Loss\ndB/km"',
        '"Wave-\nlength",Loss\nnm,dB/km',
    ],
)
def test_a_unit_needs_no_brackets(tmp_path, header):
    path = saved(tmp_path, f"{header}\n" + BODY.replace(",", next((c for c in ",\t" if c in header), " ")))
    for given in ({}, UNITS, {"loss": {"column": 2, "unit": "dB/km"}}):
        assert loss_table(path, **given) == approx(np.array(ROWS), rel=1e-12)
    assert ", but the job says dB/m" in refusal(fiber={"loss_table": {"path": str(path), "loss": "dB/m"}})


@pytest.mark.parametrize(
    ("key", "title", "bracketed"),
    [
        ("dispersion_table", "D ps/(nm km)", "D [ps/(nm km)]"),
        ("dispersion_table", "Dispersion ps/nm/km", "D [ps/(nm km)]"),
        ("dispersion_table", "GVD fs²/mm", "beta2 [ps^2/km]"),
        ("dispersion_table", "ps^2/km", "beta2 [ps^2/km]"),
        ("gamma_table", "gamma 1/W/km", "gamma [1/(W km)]"),
        ("gamma_table", "γ /W/km", "gamma [1/(W km)]"),
        ("gain_table", "Gain dB/m", "gain [dB/m]"),
        ("loss_table", "Loss 1/m", "loss [1/m]"),
    ],
)
def test_each_table_takes_such_a_title(tmp_path, key, title, bracketed):
    found, expected = (
        tables_of(case(fiber={key: str(saved(tmp_path, f"Wavelength nm,{each}\n{BODY}"))}).fiber)[0].y
        for each in (title, bracketed)
    )
    assert found == approx(expected, rel=1e-12)


def test_a_title_with_brackets_goes_before_one_without(tmp_path):
    path = saved(tmp_path, "wavelength (nm),Loss dB/m,loss (dB/km)\n" + BODY.replace(",", ",7,"))
    assert loss_table(path) == approx(np.array(ROWS))
    assert loss_table(path, loss={"column": "Loss dB/m"})[:, 1] == approx(7000)


@pytest.mark.parametrize("title", ["Loss PM", "Loss at 10 mW", "Spool S"])
def test_a_label_is_no_unit(tmp_path, title):
    path = saved(tmp_path, f"wavelength (nm),{title}\n{BODY}")
    assert loss_table(path, loss={"column": 2, "unit": "dB/km"}) == approx(np.array(ROWS))


@pytest.mark.parametrize(
    "text",
    [
        'wavelength [nm],loss [dB/km],remark\n1500.5,0.25,"one, and\n\n1,2\n""two"""\n1550,0.2,\n1600.25,0.375,x\n',
        'remark;wavelength [nm];loss [dB/km]\r\n"a\nb";1500,5;0,25\r\nc;1550;0,2\r\n"\nd";1600,25;0,375\r\n',
        'wavelength [nm],loss [dB/km],spool\n1500.5,0.25,"\n1550,0.2,"\n1600.25,0.375,7a\n',
        'wavelength [nm],loss [dB/km],spool\n1500.5,0.25,"open\n1550,0.2,"b"\n1600.25,0.375,12"\n',
    ],
    ids=["last", "first", "ditto marks", "stray quotes"],
)
def test_a_cell_of_several_lines_swallows_no_row(tmp_path, text):
    assert loss_table(saved(tmp_path, text)) == approx(np.array(ROWS))


def test_lines_keep_their_numbers_below_such_a_cell(tmp_path):
    path = saved(tmp_path, HEAD + '1500,0.2,"a\nb"\n1550,NaN,c\n1600,0.3,d\n')
    assert "line 4, column 2" in refusal(fiber={"loss_table": str(path)})


@pytest.mark.parametrize(
    ("title", "given", "stored", "code"),
    [
        ("transmission [%]", {}, 1, "0%"),
        ("Transmission %", {}, 1, "0.0%;[Red]-0.0%"),
        ("transmission", {"transmission": "%"}, 1, "0.00\\ %"),
        ("transmission", {}, 1, "0%"),
        ("transmission", {}, 100, '0.0"%"'),
        ("T (percent)", {}, 100, "0\\%"),
        ("transmission [%]", {}, 100, "0.0_%"),
        ("transmission [%]", {}, 100, "#,##0.00"),
    ],
)
def test_a_workbooks_percentages_are_what_they_show(tmp_path, title, given, stored, code):
    rows = [["wavelength [nm]", title], *zip((1500, 1550, 1600), stored * np.array([0.005, 0.9, 0.855]), strict=True)]
    assert transmission(workbook(tmp_path / "t.xlsx", rows, [code] * 3), **given) == approx([0.005, 0.9, 0.855], 1e-14)


@pytest.mark.parametrize("title", ["transmission", "transmission [%]"])
def test_percentages_in_a_text_file(tmp_path, title):
    path = saved(tmp_path, f"wavelength [nm];{title}\n1500;0,5%\n1550;90 %\n1600;0\n")
    assert transmission(path) == approx([0.005, 0.9, 0], 1e-14)


def test_a_unit_in_the_format_of_the_cells(tmp_path):
    rows = [["wavelength [nm]", "transmission"], [1500, 0], [1550, -10], [1600, -20]]
    assert transmission(workbook(tmp_path / "t.xlsx", rows, ['0.0 "dB"'] * 3)) == approx([1, 0.1, 0.01])


@pytest.mark.parametrize(
    ("formats", "message"),
    [
        (["0%", "General", "0%"], 'line 3, column 2: "0.9" has no percent sign'),
        (["0.0,"] * 3, "line 2, column 2: the cell's format shows its number divided by 1000"),
        (["0%", "d-mmm", "0%"], "line 3"),
    ],
)
def test_a_format_that_leaves_the_number_in_doubt_is_refused(tmp_path, formats, message):
    rows = [["wavelength [nm]", "transmission [%]"], [1500, 0.8], [1550, 0.9], [1600, 0.8]]
    assert message in refusal(fiber=in_filter(str(workbook(tmp_path / "t.xlsx", rows, formats))))


def test_numbers_beside_text_with_decimal_commas(tmp_path):
    rows = [["wavelength [nm]", "loss [dB/km]"], [1500, "0,25"], [1550, 1.125], [1600, "0,5"]]
    assert loss_table(workbook(tmp_path / "t.xlsx", rows))[:, 1] == approx([0.25, 1.125, 0.5])


def test_formulas_need_their_values_where_they_are_read(tmp_path):
    rows = [["wavelength [nm]", "loss [dB/km]", "loss2"], *([*row, "=1/4"] for row in ROWS)]
    path, third = workbook(tmp_path / "t.xlsx", rows), {"loss": {"column": 3, "unit": "dB/km"}}
    assert loss_table(path) == approx(np.array(ROWS))
    for old, new in ((b"<f>", b"<f>"), (b"<v />", b"<v>0</v>")):
        rewritten(path, old, new)
        message = refusal(fiber={"loss_table": {"path": str(path)} | third})
        assert "line 2, column 3: the cell has a formula with no stored value" in message
    rewritten(path, b"<v>0</v>", b"<v>0.25</v>")
    assert loss_table(path, **third)[:, 1] == approx(0.25)


def test_a_formatted_cell_far_away_adds_no_cells(tmp_path, monkeypatch):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "t.xlsx", [HEAD.strip().split(","), *ROWS]))
    book.active["XFD1048576"].font = Font(bold=True)
    book.active["XFD3"] = "checked"
    book.save(path)
    monkeypatch.setattr(openpyxl.cell.Cell, "__init__", lambda *_, **__: pytest.fail("a cell was made up"))
    assert loss_table(path) == approx(np.array(ROWS))


def test_text_and_objects_beside_the_numbers_are_passed_over(tmp_path):
    savemat(content := io.BytesIO(), {"data": np.array(ROWS)})
    unnamed_bytes = struct.pack("<8I2i4I", 14, 56, 6, 8, 9, 0, 5, 8, 1, 8, 1, 0, 2, 8) + bytes(range(8))
    saved(tmp_path, content.getvalue() + unnamed_bytes, "old.mat")
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        for name, kind, value in (
            ("data", "double", np.array(ROWS).T),
            ("note", "string", np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)),
            ("day", "datetime", np.array([[0xDD000000, 2, 1, 1, 2, 2]], np.uint32)),
            ("nothing", "double", np.array([0, 0], np.uint64)),
        ):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
        file["nothing"].attrs["MATLAB_empty"] = np.uint8(1)
    with open(tmp_path / "new.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    np.savez(tmp_path / "t.npz", data=ROWS, note="SMF", settings={"spool": 7})
    for name in ("old.mat", "new.mat", "t.npz"):
        assert loss_table(tmp_path / name, **UNITS) == approx(np.array(ROWS))


BAND = np.linspace(1500, 1600, 41)
LEVELS = -30 - ((BAND - 1550) / 5) ** 2


def trace(form, first=1):
    return "".join(form.format(i=i, x=x, y=y) + "\n" for i, (x, y) in enumerate(zip(BAND, LEVELS, strict=True), first))


def launched(file):
    return case(pulse=SPECTRUM | {"file": file}, grid={"window": "4 ps"}).pulses[0].samples.y


SETTINGS = "START,1500.000\nSTOP,1600.000\nHORIZONTAL SCALE,nm\nLENGTH (pts),41\nVERTICAL SCALE,dBm\n\n"
IN_DBM = {"spectrum": {"column": 2, "unit": "dBm"}}


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (SETTINGS + "INDEX,A\n" + trace("{i},{y}"), {}),
        (SETTINGS + "INDEX,A\n" + trace("{i},{y}"), {"wavelength": {"column": 1, "unit": "nm"}} | IN_DBM),
        (SETTINGS + trace("{y}"), {}),
        ("# Start wavelength: 1.5 um\n# Stop wavelength: 1600 nm\n" + trace("{i} {y}", 0), IN_DBM),
        ("Center (nm);1550,0\nSpan (nm);100,0\n[Data]\nPoint;Level dBm/nm\n" + trace("{i};{y}").replace(".", ","), {}),
        (SETTINGS.replace("1500", "1400") + "Index,Wavelength nm,Level dBm\n" + trace("{i},{x},{y}"), {}),
        ("nm,dBm\n" + trace("{x},{y}"), {}),
    ],
    ids=range(7),
)
def test_an_axis_from_the_settings_above_the_table(tmp_path, text, given):
    expected = launched(str(saved(tmp_path, "wavelength [nm],spectrum [dBm]\n" + trace("{x},{y}"))))
    assert launched({"path": str(saved(tmp_path, text))} | given) == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SETTINGS.replace(",41", ",51") + "INDEX,A\n" + trace("{i},{y}"), "states 51 points and has 41 rows"),
        ("Pixel,Counts\n" + trace("{i},{y}"), "counts the rows, and nothing gives their wavelengths"),
    ],
    ids=range(2),
)
def test_a_counter_is_not_taken_for_an_axis(tmp_path, text, message):
    file = {"path": str(saved(tmp_path, text)), "wavelength": {"column": 1, "unit": "nm"}} | IN_DBM
    assert message in refusal(pulse=SPECTRUM | {"file": file})


THZ = np.linspace(150, 250, 21)
APART = np.array([1.45 - 0.01 * mode - 0.02 * (1 + mode) * (150 / THZ) ** 1.5 for mode in range(3)])
CROSSING = np.array([APART[0], APART[1], APART[1] + 1e-4 * (172 - THZ) - 2e-7 * (172 - THZ) ** 2])
DEGENERATE = np.array([APART[0], APART[0] - 1e-9, APART[1]])


def mode_sweep(path, indices, order, header="frequency [THz],neff,loss [dB/km]"):
    """The loss tells the modes apart."""
    rows = np.stack(np.broadcast_arrays(THZ, indices, np.arange(1.0, 4)[:, None]), axis=-1)  # [mode, point, column]
    by_point = rows.transpose(1, 0, 2)
    rows = {
        "blocks": rows[::-1],
        "cut off": [*rows[2, 8:], *rows[0], *rows[1, 3:]],
        "interleaved": by_point[::-1, ::-1],
        "ranked": [each[np.argsort(each[:, 1])] for each in by_point],
        "shuffled": [np.random.default_rng(point).permutation(each) for point, each in enumerate(by_point)],
    }[order]
    np.savetxt(path, np.reshape(rows, (-1, 3)), delimiter=",", header=header, comments="")
    return {"path": str(path)}


def dispersion(table):
    return case(fiber={"dispersion_table": table}).fiber.media[0].dispersion.table.y


@pytest.mark.parametrize(
    ("indices", "order", "modes"),
    [
        *((APART, order, (1, 2, 3)) for order in ("blocks", "interleaved", "shuffled", "cut off")),
        (CROSSING, "blocks", (1, 2, 3)),
        (CROSSING, "interleaved", (2, 3)),
        (CROSSING, "shuffled", (1,)),
        (DEGENERATE, "ranked", (1, 2, 3)),
    ],
)
def test_one_mode_of_a_sweep(tmp_path, indices, order, modes):
    table = mode_sweep(tmp_path / "modes.csv", indices, order)
    for mode in modes:
        start = {2: 3, 3: 8}.get(mode, 0) if order == "cut off" else 0
        alone = dispersion({"frequency": 1e12 * THZ[start:], "n_eff": indices[mode - 1, start:]})
        assert dispersion(table | {"mode": mode}) == approx(alone, rel=1e-12)
        assert loss_table(table["path"], mode=mode)[:, 1] == approx(mode)


@pytest.mark.parametrize("order", ["ranked", "shuffled"])
@pytest.mark.parametrize("mode", [2, 3])
def test_modes_that_cross_and_are_not_kept_apart_are_refused(tmp_path, order, mode):
    table = mode_sweep(tmp_path / "modes.csv", CROSSING, order) | {"mode": mode}
    assert "changes places with another near 175 THz" in refusal(fiber={"dispersion_table": table})


@pytest.mark.parametrize(("slope", "digits"), [(2e-6, 15), (4e-6, 5)])
def test_a_crossing_at_a_shallow_angle_is_seen(tmp_path, slope, digits):
    indices = np.array([APART[1], APART[1] + slope * (193 - THZ), APART[2]]).round(digits)
    table = mode_sweep(tmp_path / "modes.csv", indices, "ranked") | {"mode": 1}
    assert "changes places" in refusal(fiber={"dispersion_table": table})


def test_rounded_modes_are_not_taken_for_crossing_ones(tmp_path):
    for digits in (4, 5, 6):
        indices = (APART[0] - 10.0**-digits * np.array([[0], [0.7], [3]])).round(digits)
        for mode in (1, 2, 3):
            assert len(loss_table(mode_sweep(tmp_path / "m.csv", indices, "blocks")["path"], mode=mode)) == len(THZ)


def test_without_an_index_modes_go_by_the_order_of_the_rows(tmp_path):
    header = "frequency [THz],loss [dB/km],other"
    table = mode_sweep(tmp_path / "modes.csv", 10 * APART, "blocks", header)
    assert loss_table(table["path"], mode=1)[::-1, 1] == approx(10 * APART[2])
    table = mode_sweep(tmp_path / "modes.csv", 10 * APART, "shuffled", header)
    for mode in (1, 2, 3):
        assert "places" in refusal(fiber={"loss_table": table | {"mode": mode}})


def test_the_files_own_numbers_of_modes_hold(tmp_path):
    table = mode_sweep(tmp_path / "modes.csv", CROSSING[::-1], "shuffled", "frequency [THz],neff,mode")
    assert dispersion(table | {"mode": 1}) == approx(dispersion({"frequency": 1e12 * THZ, "n_eff": CROSSING[2]}), 1e-12)
    assert "like mode = 3 next to path" in refusal(fiber={"dispersion_table": table})


def test_close_modes_are_not_averaged_in_silence(tmp_path):
    table = mode_sweep(tmp_path / "modes.csv", APART[0] - 5e-5 * np.arange(3)[:, None], "interleaved")
    said = " ".join(open_job(job(fiber={"dispersion_table": table})).remarks())
    assert "3 different rows for one frequency are averaged" in said and "mode = 1" in said
    said = " ".join(open_job(job(fiber={"dispersion_table": table | {"mode": 1}})).remarks())
    assert "mode 1 of 3 is that of line 4 at 250 THz" in said and "averaged" not in said
