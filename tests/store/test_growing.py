"""Files whose cases choose their own grids, in one process. tests/sweep does the same on ranks and with kills."""

import json
import shutil
import zipfile
from itertools import count

import h5py
import numpy as np
import pytest

import hpcfiber
from hpcfiber.store import format as fmt
from hpcfiber.store.writers import Writer
from hpcfiber.sweep import field_room, worker
from tests.building import AUTOMATIC, POWERS, ROOT, Silent, contents, flip_byte, job, stopped_after, sweep
from tests.launching import saved_states, statuses

LARGE = job(AUTOMATIC, output={"snapshots": 150})  # so that the file has to grow several times


def items_held(path):
    with hpcfiber.open_results(path) as results, h5py.File(path) as file:
        return sum(each.field.size for each in results if each.status == "done"), len(file["fields"])


def test_the_file_gives_back_what_solve_gives_and_is_no_larger_than_that(out):
    sweep(out, LARGE)
    with hpcfiber.open_results(out) as results:
        for stored, case in zip(results, hpcfiber.load_job(LARGE).cases, strict=True):
            direct = hpcfiber.solve(case)
            assert (stored.resolution, stored.params, stored.steps) == (direct.resolution, direct.params, direct.steps)
            for name in ("time", "field", "frequency", "error_estimate"):
                assert np.array_equal(getattr(stored, name), getattr(direct, name))
            assert all(map(np.array_equal, stored.trace, direct.trace))
        assert len({len(each.time) for each in results}) > 1
        assert (results.measure("error_estimate") <= 1e-3).all()
    held, length = items_held(out)
    assert held == length
    assert 16 * held < out.stat().st_size < 16 * held + 600_000


def test_plain_h5py_reads_it(out):
    sweep(out, AUTOMATIC)
    with h5py.File(out) as file, hpcfiber.open_results(out) as results:
        details = file["cases/details"][2]
        field = file["fields"][details["start"] :][: details["snapshots"] * details["points"]]
        assert np.array_equal(field, results[2].field.ravel())
        assert details["window"] == results[2].resolution["grid.window"]
        assert details["error_estimate"].tolist() == results[2].error_estimate.tolist()


def test_the_file_is_valid_and_resumes_after_every_write_that_changes_its_length(out, tmp_path, monkeypatch, unbroken):
    copies = []

    def copying(real):
        def write(self, *arguments):
            real(self, *arguments)
            if out.exists():
                copies.append(shutil.copy(out, tmp_path / f"crash-{len(copies)}.h5"))

        return write

    with monkeypatch.context() as patch:
        patch.setattr(field_room, "spare_items", lambda *_: 0)  # as after a forecast that is far too low
        patch.setattr(Writer, "write_at", copying(Writer.write_at))
        patch.setattr(Writer, "truncate", copying(Writer.truncate))
        sweep(out, LARGE)
    assert len(copies) >= 9
    for copy in copies:
        with h5py.File(copy) as file:
            file["fields"][-1]
        sweep(copy, LARGE, reporter=(reporter := Silent()))
        assert (contents(copy), reporter.said) == (unbroken(LARGE), [])


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        job(AUTOMATIC, output={"snapshots": 5}, sweep={"pulse.peak_power": ["1 W", "9 W"]}),
        job(AUTOMATIC, pulse={"shot_noise": True, "peak_power": "9 W"}, fiber={"loss": "10 dB/km"}, sweep=None),
        job(AUTOMATIC, grid={"window": "30 ps", "points": 128}, solver={"steps": 40, "verify": True}, sweep=None),
    ],
    ids=["snapshots", "noise", "verify"],
)
def test_a_search_that_is_stopped_again_and_again_ends_with_the_same_bits(out, monkeypatch, unbroken, content):
    runs = next(number for number in count(1) if not stopped_after(out, content, monkeypatch, 11).pending)
    assert runs > 4
    assert contents(out) == unbroken(content)
    assert not saved_states(out)


@pytest.mark.slow
def test_extending_keeps_finished_cases_and_checkpoints(out, monkeypatch, unbroken):
    content = job(AUTOMATIC, output={"snapshots": 30})
    while not (saved_states(out) and "field_place" in np.load(saved_states(out)[0]) and "done" in statuses(out)):
        stopped_after(out, content, monkeypatch, 15)
    more, inputs, write = job(content, sweep=[{"pulse.chirp": [1, 0]}, content["sweep"]]), [], worker.FieldSink.__call__
    expected, untouched = unbroken(more), statuses(out).count("pending") - 1
    monkeypatch.setattr(worker.FieldSink, "__call__", lambda sink, n, field: (inputs.append(n), write(sink, n, field)))
    sweep(out, more, extend=True)
    assert contents(out) == expected
    assert inputs.count(0) == 3 + untouched
    assert len(set(items_held(out))) == 1


def test_a_checkpoint_from_another_search_is_not_used(out, monkeypatch, unbroken):
    stopped_after(out, AUTOMATIC, monkeypatch, 5)
    stopped_after(other := out.with_stem("other"), job(AUTOMATIC, pulse={"t0": "3 ps"}), monkeypatch, 5)
    shutil.copy(saved_states(other)[0], saved_states(out)[0])
    sweep(out, AUTOMATIC)
    assert contents(out) == unbroken(AUTOMATIC)


@pytest.mark.parametrize(("dataset", "index"), [(fmt.FIELDS, (700,)), (fmt.DETAILS, (1,))])
def test_a_damaged_case_is_computed_again_in_the_room_that_it_had(out, unbroken, dataset, index):
    sweep(out, AUTOMATIC)
    size = out.stat().st_size
    flip_byte(out, dataset, index)
    with pytest.raises(hpcfiber.ResultsError, match="checksum"):
        [each.field for each in hpcfiber.open_results(out)]
    sweep(out, AUTOMATIC)
    assert (contents(out), out.stat().st_size) == (unbroken(AUTOMATIC), size)


def test_hand_set_and_automatic_cases_share_a_file(out, cli):
    content = job(AUTOMATIC, grid={"window": "40 ps", "points": 256}, solver={"steps": 20}, sweep=None)
    sweep(out, job(content, convergence={"levels": 3, "refine": "step", "reference": {"accuracy": 1e-7}}))
    rows = json.loads(cli("converge", out, "--format", "json").stdout)
    assert [round(row["order"], 1) for row in rows[1:]] == [2, 2]
    assert np.isnan(hpcfiber.open_results(out).measure("error_estimate")[:, 0]).tolist() == [True] * 3 + [False]


def test_a_file_of_format_1_extends_to_an_accuracy_and_is_kept(tmp_path):
    zipfile.ZipFile(ROOT / "tests/release/half-finished.zip").extractall(tmp_path)
    before = contents(tmp_path / "out.h5")
    assert sweep(tmp_path / "out.h5", job(AUTOMATIC, sweep=POWERS), extend=True).done == 3
    assert contents(tmp_path / "out.old-1.h5") == before


def test_a_pending_case_has_no_grid_yet(out, monkeypatch, cli):
    stopped_after(out, AUTOMATIC, monkeypatch, 1)
    with hpcfiber.open_results(out) as results:
        assert (results[0].resolution, np.isnan(results[0].error_estimate).tolist()) == ({}, [True])
        with pytest.raises(hpcfiber.ResultsError, match="pending"):
            _ = results[0].time
    assert json.loads(cli("table", out, "--format", "json").stdout)[0]["points"] is None
