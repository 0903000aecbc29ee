"""Files that gain cases during a run."""

import json
import math
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest

import hpcfiber
from hpcfiber.store import format as fmt
from hpcfiber.store.additions import additions_in
from hpcfiber.store.appending import NoRoom
from hpcfiber.store.reader import Reader
from hpcfiber.store.writers import Writer
from hpcfiber.sweep import field_room
from hpcfiber.sweep.options import Pace
from tests.building import AUTOMATIC, NONLINEAR, contents, flip_byte, job, sweep
from tests.store.proposing import Proposing, append_alone, run


def loss(level, rows=3):
    return {"wavelength": np.linspace(1.2e-6, 1.9e-6, rows), "loss": np.linspace(level, 2 * level, rows)}


POINTS = {
    "pulse.peak_power": ["1 W", "2 W", "1.23456789012 W", "9 W", "3 W"],
    "fiber.loss_table": [loss(1e-4), loss(2e-4), loss(1e-4), loss(3e-4, rows=4), loss(4e-4)],
}
HAND_SET = job(fiber=NONLINEAR, solver={"steps": 5}, sweep=[POINTS])
JOBS = {
    "hand-set": HAND_SET,
    "own grids": job(AUTOMATIC, sweep=[POINTS]),
    "seeds and levels": job(
        HAND_SET, pulse={"shot_noise": True}, convergence={"levels": 1}, sweep=[POINTS, {"seed": [1, 2]}]
    ),
}


def stored(path, dataset):
    with Reader(path) as reader:
        return reader.rows.whole(dataset)


@pytest.mark.parametrize("name", JOBS)
def test_appended_cases_are_those_of_a_plain_sweep(out, monkeypatch, unbroken, name):
    expected = unbroken(JOBS[name])
    assert run(out, Proposing(JOBS[name], 2, 5), monkeypatch) == ((len(expected), 0, 0, None), [])
    assert (contents(out), additions_in(out)) == (expected, [])
    assert stored(out, fmt.IDENTITIES)["identity"].astype(str).tolist() == [*Proposing(JOBS[name], 5, 5).identities()]
    before = out.read_bytes()
    run(out, Proposing(JOBS[name], 2, 5), monkeypatch)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "writes"),
    [
        ("hand-set", "(sweep|tables|cases/(i|p))"),
        *(pytest.param(name, "", marks=pytest.mark.slow) for name in ("hand-set", "own grids")),
    ],
    ids=["appending", "all", "all, with own grids"],
)
def test_after_every_write_the_file_holds_a_whole_prefix_and_resumes(
    out, tmp_path, monkeypatch, unbroken, name, writes
):
    content = job(JOBS[name], sweep=[{key: [*each[:2], each[3]] for key, each in POINTS.items()}])
    copies, counts, source, expected = [], [], Proposing(content, 2, 3), unbroken(content)

    def copying(real):
        def write(*arguments):
            real(*arguments)
            if out.exists() and re.match(writes, str(arguments[1])):
                copies.append(shutil.copy(out, tmp_path / f"crash-{len(copies)}.h5"))

        return write

    monkeypatch.setattr("hpcfiber.sweep.tenure.LEASE", 0)
    monkeypatch.setattr(field_room, "spare_items", lambda *_: 0)
    with monkeypatch.context() as patch:
        for change in ("write", "write_at", "truncate"):
            patch.setattr(Writer, change, copying(getattr(Writer, change)))
        run(out, source, monkeypatch, pace=Pace(commit=math.inf))  # so a case is pending until the end
    for copy in copies:
        with h5py.File(copy) as file:
            counts.append(file["sweep/proposed"]["points"][0])
        found = contents(copy)
        assert len(found) == counts[-1]
        assert all(
            ours == theirs or ours[:2] == ("pending", theirs[1]) for ours, theirs in zip(found, expected, strict=False)
        )
        assert run(copy, source, monkeypatch) == ((3, 0, 0, None), [])
        assert contents(copy) == expected
    assert (counts == sorted(counts), set(counts)) == (True, {2, 3})


def test_appended_cases_may_keep_no_fields(out, monkeypatch):
    content = job(HAND_SET, output={"snapshots": 0})
    run(out, Proposing(content, 2, 5), monkeypatch)
    sweep(plain := out.with_stem("plain"), content)
    assert stored(out, fmt.MEASURES).tobytes() == stored(plain, fmt.MEASURES).tobytes()


def test_the_tally_is_written_only_after_all_else_is_synced(out, monkeypatch):
    run(out, source := Proposing(HAND_SET, 2, 5), monkeypatch, at_a_time=0)
    events = []
    monkeypatch.setattr(Writer, "write", lambda _, name, *rest: events.append(name))
    monkeypatch.setattr(Writer, "sync", lambda _: events.append("sync"))
    assert append_alone(out, source, slice(2, 5)) == range(2, 5)
    assert events[-3:] == ["sync", fmt.TALLY, "sync"]
    assert events.count("sync") == 2


def test_readers_see_only_the_cases_that_were_there_when_they_opened_the_file(out, monkeypatch, cli):
    run(out, source := Proposing(HAND_SET, 2, 1000), monkeypatch, at_a_time=0)
    with hpcfiber.open_results(out) as earlier:
        append_alone(out, source, slice(2, 4))
        assert (len(earlier), earlier.measure("error_estimate").shape, len(earlier.table())) == (2, (2, 1), 2)
    status = json.loads(cli("status", out, "--format", "json").stdout)[0]
    assert {"cases": 4, "done": 2, "pending": 2, "damaged": 0}.items() <= status.items()
    rows = json.loads(cli("table", out, "--format", "json").stdout)
    assert [row["pulse.peak_power"] for row in rows] == [1, 2, 1.23456789012, 9]
    assert hpcfiber.open_results(out).to_xarray()["energy"].size == 4


def test_allowing_more_cases_continues_the_file(out, monkeypatch, unbroken):
    run(out, Proposing(HAND_SET, 2, 3), monkeypatch)
    assert run(out, Proposing(HAND_SET, 4, 5), monkeypatch) == ((5, 0, 0, None), [])
    assert (contents(out), stored(out, fmt.RECORDS)["run"].tolist()) == (unbroken(HAND_SET), [0, 0, 0, 1, 1])
    assert [each.name for each in out.parent.iterdir()] == ["out.h5"]


@pytest.mark.parametrize(
    ("points", "most"),
    [
        ({"pulse.chirp": [0, 1, 2]}, 2),
        ({"grid.points": [256, 128, 512]}, 3),
        ({"fiber.loss_table": [loss(1e-4), loss(2e-4), loss(3e-4, rows=50)]}, 3),
        ({"pulse.shape": ["sech", "sech", "gaussian"], "pulse.chirp": [0, 1, 2]}, 3),
        ({"fiber.beta2": ["1 ps^2/km", 0, {"start": "1 ps^2/km", "end": 0}]}, 3),
    ],
    ids=["cases", "shape", "table", "long value", "other kind of value"],
)
def test_what_has_no_room_changes_nothing_and_the_next_run_makes_room(out, monkeypatch, unbroken, points, most):
    content = job(HAND_SET, sweep=[points])
    run(out, source := Proposing(content, 2, most), monkeypatch, at_a_time=0)
    before = out.read_bytes()
    with pytest.raises(NoRoom):
        append_alone(out, source, slice(2, 3))
    assert out.read_bytes() == before
    assert run(out, Proposing(content, 3, 3), monkeypatch) == ((3, 0, 0, None), [])
    assert (contents(out), stored(out, fmt.RECORDS)["run"].tolist()) == (unbroken(content), [0, 0, 1])


def test_another_job_is_refused_and_extend_carries_appended_cases_over(out, monkeypatch, unbroken):
    run(out, Proposing(JOBS["own grids"], 2, 4), monkeypatch)
    with pytest.raises(hpcfiber.ResultsError, match="holds another job"):
        run(out, Proposing(job(JOBS["own grids"], pulse={"chirp": 1}), 2, 4), monkeypatch)
    sweep(out, JOBS["own grids"], extend=True)
    assert (contents(out), stored(out, fmt.RECORDS)["run"].tolist()) == (unbroken(JOBS["own grids"]), [0, 0, 0, 0, 1])


@pytest.mark.parametrize(("dataset", "skip"), [(fmt.TALLY, 0), (fmt.TALLY, 5), ("sweep/axis_1/pulse.peak_power", 28)])
def test_a_damaged_tally_or_value_is_reported_and_loses_no_work(out, monkeypatch, unbroken, dataset, skip):
    run(out, Proposing(HAND_SET, 4, 20), monkeypatch, at_a_time=0)
    flip_byte(out, dataset, skip=skip)
    with pytest.raises(hpcfiber.ResultsError, match="damaged"):
        hpcfiber.open_results(out)
    run(out, Proposing(HAND_SET, 4, 20), monkeypatch, at_a_time=0)
    assert (contents(out), stored(out, fmt.RECORDS)["run"].tolist()) == (unbroken(HAND_SET)[:4], [0] * 4)


def test_plain_h5py_reads_an_appended_case(out, monkeypatch):
    run(out, Proposing(HAND_SET, 2, 4), monkeypatch)
    with h5py.File(out) as file, hpcfiber.open_results(out) as results:
        entry = file["cases/index"][3]
        line = json.loads(file["cases/parameters"][entry["start"] : entry["stop"]].tobytes())
        assert line["pulses"][0]["peak_power"] == file["sweep/axis_1/pulse.peak_power"][3] == 9
        assert np.array_equal(file[f"shapes/{entry['shape']}/field"][entry["row"]], results[3].field)


@pytest.mark.skipif(not shutil.which("h5repack"), reason="needs the HDF5 tools")
@pytest.mark.parametrize("name", ["hand-set", "own grids"])
@pytest.mark.parametrize("filters", [[], ["-f", "GZIP=1"]], ids=["plain", "compressed"])
def test_a_repacked_file_opens_and_goes_on(out, monkeypatch, unbroken, name, filters):
    run(first := out.with_stem("first"), source := Proposing(JOBS[name], 2, 5), monkeypatch, at_a_time=0)
    append_alone(first, source, slice(2, 3))
    subprocess.run(["h5repack", *filters, first, out], check=True, timeout=60)
    assert contents(out) == contents(first)
    assert run(out, source, monkeypatch)[0] == (5, 0, 0, None)
    assert contents(out) == unbroken(JOBS[name])
