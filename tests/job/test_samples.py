"""Sampled sweeps, cases from a file, and arrays in place of data files."""

import csv

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model import limits
from hpcfiber.store.reader import Reader
from tests.building import AUTOMATIC, C, Silent, approx, case, deviation, job, refusal, solved, sweep

SPANS = {"pulse.chirp": {"from": 0, "to": 1}, "pulse.peak_power": {"from": "1 W", "to": "100 W", "spacing": "log"}}
TIME = np.linspace(-15e-12, 15e-12, 601)
FIELD = 2 * np.exp(-(1 + 0.7j) * (TIME / 1e-12) ** 2 / 2)
FROM_FILE = dict.fromkeys(("shape", "t0", "peak_power"))


def sampled(method, count, **more):
    return job(sweep={"sample": method, "count": count} | SPANS | more, solver={"steps": 1})


def shares(cases):
    """Each point's place between the ends, as [point, key]."""
    return np.array([[each.params["pulse.chirp"], np.log10(each.params["pulse.peak_power"]) / 2] for each in cases])


def fills_each_stratum(points):
    return (np.arange(len(points)) == np.sort((points * len(points)).astype(int), axis=0).T).all()


def test_a_sobol_sample_has_one_point_in_every_box():
    points = shares(hpcfiber.load_job(sampled("sobol", 64)).cases)
    for columns in (1, 2, 4, 8, 16, 32, 64):
        assert len({*map(tuple, (points * [columns, 64 // columns]).astype(int))}) == 64
    assert not np.isin(shares(hpcfiber.load_job(sampled("sobol", 64, sample_seed=1)).cases), points).any()
    reordered = job(sweep=dict(reversed(sampled("sobol", 64)["sweep"].items())))
    assert np.array_equal(shares(hpcfiber.load_job(reordered).cases), points)


@pytest.mark.parametrize("method", ["sobol", "latin-hypercube"])
def test_a_sample_grows_without_solving_a_case_again(out, method):
    for count in (5, 10, 13):
        sweep(out, sampled(method, count), extend=True)
        with hpcfiber.open_results(out) as results:
            points = shares(results)
        assert method == "sobol" or count == 13 or fills_each_stratum(points)
    assert sweep(out, sampled(method, 13), reporter=(reporter := Silent())).done == 13
    assert reporter.said == []
    with Reader(out) as reader:
        assert reader.records["run"].tolist() == [0] * 5 + [1] * 5 + [2] * 3
    assert np.array_equal(shares(hpcfiber.load_job(sampled(method, [5, 10, 13])).cases), points)
    assert [each.name for each in out.parent.iterdir()] == ["out.h5"]


def test_whole_numbers_and_lists_get_equal_shares():
    more = {"grid.points": {"from": 256, "to": 262}, "pulse.shape": ["sech", "gaussian"]}
    cases = hpcfiber.load_job(sampled("latin-hypercube", 12, **more)).cases
    assert sorted(each.grid.points for each in cases) == sorted([256, 258, 260, 262] * 3)
    assert sum(each.pulses[0].shape == "sech" for each in cases) == 6


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ({"sample": "sobol"} | SPANS, "needs both sample"),
        ({"sample": "sobel", "count": 4} | SPANS, "did you mean sobol"),
        ({"sample": "sobol", "count": 4}, "has no key"),
        ({"sample": "sobol", "count": 4, "pulse.chirp": {"from": 0, "to": 1, "count": 3}}, "count stands beside"),
        ({"sample": "sobol", "count": 4, "pulse.t0": {"from": "1 W", "to": "2 W"}}, "wrong kind of unit"),
        ({"file": "cases.csv", "pulse.chirp": [1]}, "takes no other keys"),
        ({"file": "none.csv"}, "cannot read"),
    ],
)
def test_a_bad_axis_is_refused(axis, message):
    assert message in refusal(sweep=axis)


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\npulse.peak power (mW),,fiber.length,pulse.shape,notes\n1500,,2 km,sech,a\n# b\n2.5,,30 m,gaussian\n",
        "\ufeffpulse.peak_power [W];Fiber.Length (km);pulse.shape\r\n1,500;2;sech\r\n2,5e-3;0,03;gaussian\r\n;;\r\n",
        'pulse.peak_power\tfiber.length\tpulse.shape\n"1.5 W"\t2000 m\tsech\n2.5 mW\t30 m\tgaussian',
        "Scan; 2\nName,May,\n,,\npulse.peak_power W,fiber.length / m,pulse.shape\n1.5 W,2000,sech\n2.5e-3,30,gaussian",
        'Power scan, second try\npulse.peak_power;"fiber.length\n(m)";pulse.shape;notes\r\n'
        '1.5 W;2000;sech;"a\n\n1 W;2;sech"\r\n2.5 mW;30;gaussian;"""b""\n# c"',
    ],
    ids=["commas", "semicolons", "tabs", "titles", "cells of several lines"],
)
def test_cases_come_from_a_file_row_by_row(tmp_path, text):
    (tmp_path / "cases.csv").write_text(text, "utf-8")
    cases = hpcfiber.load_job(job(sweep=[{"file": tmp_path / "cases.csv"}, {"seed": [1, 2]}])).cases
    assert [[*each.params.values()] for each in cases[::2]] == [[1.5, 2000, "sech", 1], [2.5e-3, 30, "gaussian", 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pulse.t0\n1e-12\n2e-12", "line 2, pulse.t0: 1e-12 has no unit"),
        ("pulse.t0 (ps),pulse.chirp\n1,5,2\n1,2", "line 2: it has 3 values for 2"),
        ("pulse.t0 (ps),pulse.chirp\n1,2\n,3", "line 3: it has 1 values"),
        ("pulse.t0 (ps)\n1 fs", "must be a plain number"),
        ("pulse.t0 (ps);pulse.chirp\n1,500;2", "could mean 1500 or 1.500"),
        ("pulse.t0 (ps);pulse.chirp\n1,5;2.5", "both decimal points and decimal commas"),
        ("chirp\n1\n2", "a sweep names the whole path"),
        ("pulse.chirp,pulse.chirp\n1,2", "is swept too"),
        ("pulse.chirp\n", "lists no case"),
        ("Scan,\npulse.chirp,pulse.fwhn\n1,2", "pulse.fwhn: unknown key"),
        ("1,2\npulse.chirp,seed\n1,2", "1: unknown key"),
        ('pulse.chirp,notes\n1,"a\nb"\nx,c', "line 4, pulse.chirp"),
        ('pulse.chirp,notes\n1,"\n2,"\n', "line 2"),
    ],
)
def test_a_bad_list_of_cases_is_refused(tmp_path, text, message):
    (tmp_path / "cases.csv").write_text(text)
    assert message in refusal(sweep={"file": tmp_path / "cases.csv"})


def test_a_list_over_the_limit_is_refused_before_its_rows_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CASES", 3)
    (path := tmp_path / "cases.csv").write_text('Scan\npulse.chirp,notes\n1,"a\nb"\n\n# c\n2,\n,\n3,\n')
    assert len(hpcfiber.load_job(job(sweep={"file": path})).cases) == 3
    path.write_text(path.read_text() + "4,\n")
    monkeypatch.setattr(csv, "reader", lambda *_, **__: pytest.fail("a row was parsed"))
    assert "lists 4 cases, over the limit of 3" in refusal(sweep={"file": path})
    monkeypatch.setattr(limits, "CASES", 7)
    assert "other axes make 8, over the limit of 7" in refusal(sweep=[{"file": path}, {"seed": [1, 2]}])


@pytest.mark.parametrize(
    "arrays",
    [
        {"field": FIELD},
        {"field": FIELD.conj(), "convention": "exp(+iwt)"},
        {"real": FIELD.real.tolist(), "imag": FIELD.imag},
        {"power": abs(FIELD) ** 2, "phase": np.unwrap(np.angle(FIELD))},
    ],
    ids=lambda arrays: " ".join(arrays),
)
def test_arrays_are_a_pulse_in_si_and_in_our_convention(arrays):
    fiber = {"beta2": "-5 ps^2/km"}
    expected = solved(pulse={"peak_power": "4 W", "chirp": 0.7}, fiber=fiber)
    found = solved(pulse=FROM_FILE | {"file": {"time": TIME} | arrays}, fiber=fiber)
    assert deviation(abs(found.field), abs(expected.field)) < 1e-6


def test_arrays_are_tables_of_the_fiber():
    wavelength = np.linspace(1400e-9, 1700e-9, 61)
    omega = 2 * np.pi * C / wavelength
    index = 1.45 - 5e-27 / 2 * (omega - 2 * np.pi * C / 1550e-9) ** 2 * C / omega
    tables = {"dispersion_table": {"wavelength": wavelength, "n_eff": index}}
    tables |= {"loss_table": {"frequency": C / wavelength, "loss": np.full(61, 0.01)}}
    found, expected = solved(fiber=tables), solved(fiber={"beta2": "-5 ps^2/km", "loss": "0.01 /m"})
    assert deviation(abs(found.field), abs(expected.field)) < 1e-5


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"time": TIME * 1e12, "field": FIELD}, "arrays are in SI"),
        ({"time": TIME[1:], "field": FIELD}, "differ in length"),
        ({"time": TIME, "field": np.array([FIELD, FIELD])}, "one dimension"),
        ({"time": TIME, "field": np.where(TIME > 0, np.nan, FIELD)}, "no finite number"),
        ({"time": TIME, "field": np.ma.masked_less(abs(FIELD), 1)}, "masked"),
        ({"time": TIME, "field": FIELD, "phase": TIME}, "phase does not go with"),
        ({"time": TIME, "path": "pulse.csv"}, "not both"),
        ({"result": 3}, "must be one Result"),
    ],
)
def test_bad_arrays_are_refused(arrays, message):
    assert message in refusal(pulse=FROM_FILE | {"file": arrays})


def test_arrays_are_stored_and_resume_like_files(out):
    def content(*fields):
        files = [{"time": TIME, "field": field} for field in fields]
        return job(pulse=FROM_FILE, sweep={"pulse.file": files})

    sweep(out, content(FIELD, 2 * FIELD))
    sweep(out, content(FIELD.copy(), 2 * FIELD))
    with pytest.raises(hpcfiber.ResultsError, match="another job"):
        sweep(out, content(FIELD, 3 * FIELD))
    sweep(out, content(FIELD, 2 * FIELD, 3 * FIELD), extend=True)
    with Reader(out) as reader:
        assert reader.records["run"].tolist() == [0, 0, 1]
        assert reader.measure("peak_power")[:, 0] == approx([4, 16, 36])
        assert deviation(reader.case(0).pulses[0].samples.y, FIELD / 2) < 1e-15
        assert len(reader.study.text) < 1000


def test_a_result_goes_on_as_a_pulse():
    base = job(AUTOMATIC, sweep=None, solver={"accuracy": 1e-6})
    half, whole = solved(base, fiber={"length": "150 m"}), solved(base)
    second = hpcfiber.solve(
        hpcfiber.load_job(base | {"pulse": half, "fiber": base["fiber"] | {"length": "150 m"}}).cases[0]
    )
    for name in ("interpolated_peak_power", "rms_width", "spectral_width"):
        assert second.measures[name] == approx(whole.measures[name], rel=1e-5)
    first = case(pulse=FROM_FILE | {"file": {"result": half, "snapshot": 1}})
    assert first.pulses[0].peak_power == approx(1)
    assert "kept no field" in refusal(pulse=FROM_FILE | {"file": solved(output={"snapshots": 0})})
