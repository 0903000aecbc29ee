"""A run believes the file, and not its own memory; and it reads no field twice unless asked."""

import shutil

import numpy as np
import pytest

import hpcfiber
from hpcfiber.store import format as fmt
from hpcfiber.store.layout import read_layout
from hpcfiber.store.recorder import Recorder
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import PosixWriter, Writer
from hpcfiber.sweep import run
from hpcfiber.sweep.options import Pace
from hpcfiber.sweep.signals import Stopped, StopRequest
from tests.building import NONLINEAR, POWERS, Silent, contents, flip_byte, job, sweep
from tests.launching import WRITERS, command, launch, statuses, with_fault

JOB = job(sweep=POWERS)
HURRIED = Pace(last_audit=0)


@pytest.fixture
def fields_read(monkeypatch):
    """The rows whose fields are read back, with every file taken for a large one."""
    rows, check = [], RowReader.data_is_whole
    monkeypatch.setattr(run, "ALWAYS_VERIFIED_BYTES", 0)
    monkeypatch.setattr(
        RowReader, "data_is_whole", lambda self, number, *rest: rows.append(number) or check(self, number, *rest)
    )
    return rows


@pytest.mark.parametrize("dataset", [fmt.STATUS, fmt.RECORDS, "shapes/0/field", "shapes/0/trace"])
def test_a_write_that_is_lost_in_silence_leaves_its_case_pending(out, monkeypatch, unbroken, dataset):
    write = Writer.write
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "write", lambda *given: (given[1], given[2][0]) == (dataset, 1) or write(*given))
        ending = sweep(out, JOB)
    assert ending[:3] == (2, 0, 1)
    assert ending.stop_reason.startswith("1 case did not reach the file intact")
    assert statuses(out) == ["done", "pending", "done"]
    assert sweep(out, JOB) == (3, 0, 0, None)
    assert contents(out) == unbroken(JOB)


def test_a_resume_reads_only_the_fields_that_no_run_has_read_back(out, monkeypatch, fields_read):
    def stopped_after_one_case(**options):
        stop, record = StopRequest(), Recorder.record
        with monkeypatch.context() as patch:
            patch.setattr(Recorder, "record", lambda *given: (record(*given), stop.request("Enough.")))
            return sweep(out, JOB, stop=stop, **options)

    assert (stopped_after_one_case().done, fields_read) == (1, [0])
    assert (stopped_after_one_case(pace=HURRIED).done, fields_read) == (2, [0])
    assert stopped_after_one_case(pace=HURRIED) == (3, 0, 0, "Enough. The fields of 1 case have yet to be read back.")
    assert fields_read == [0, 1]
    assert sweep(out, JOB) == sweep(out, JOB) == (3, 0, 0, None)
    assert fields_read == [0, 1, 2]


def test_reading_back_that_is_stopped_continues_where_it_was(out, monkeypatch, fields_read):
    with monkeypatch.context() as patch:
        stop, check = StopRequest(), RowReader.data_is_whole
        patch.setattr(RowReader, "data_is_whole", lambda *given: stop.request("Enough.") or check(*given))
        assert "2 cases have yet to be read back" in sweep(out, JOB, stop=stop, pace=HURRIED).stop_reason
    assert (sweep(out, JOB).stop_reason, fields_read) == (None, [0, 1, 2])


def test_verify_reads_every_field_of_a_large_file_and_mends_it(out, fields_read, unbroken):
    sweep(out, JOB)
    flip_byte(out, "shapes/0/field", (1, 1))
    sweep(out, JOB, verify=True, reporter=(reporter := Silent()))
    assert fields_read == [0, 1, 2, 0, 1, 2, 1]
    assert reporter.said == ["Warning: 1 case failed the checksum (1); computing again."]
    assert contents(out) == unbroken(JOB)


def test_the_copies_that_extend_makes_are_read_back(out, fields_read):
    sweep(out, JOB)
    sweep(out, job(sweep={"pulse.peak_power": ["2 W", "1 W"]}), extend=True)
    assert fields_read[3:] == [1, 0]


def test_a_file_that_is_replaced_during_the_run_is_not_reported_as_done(out, monkeypatch):
    record = Recorder.record

    def replace_and_record(*given):
        shutil.copy(out.rename(out.with_name("moved.h5")), out)
        record(*given)

    monkeypatch.setattr(Recorder, "record", replace_and_record)
    with pytest.raises(Stopped, match="moved, replaced or removed during the run"):
        sweep(out, job())
    assert (statuses(out), statuses(out.with_name("moved.h5"))) == (["pending"], ["done"])


@pytest.mark.slow
@pytest.mark.launch
@pytest.mark.parametrize(
    ("found", "writer", "message"),
    [("another", "auto", "finds another file"), *(("copy", each, "finds a copy") for each in WRITERS)],
)
def test_a_rank_that_finds_the_wrong_file_under_the_name_writes_nothing(tmp_path, out, found, writer, message):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    content = job(fiber=NONLINEAR, sweep={"pulse.peak_power": ["1 W", "1 TW", "2 TW"]})
    sweep(out, content)
    shutil.copy(out, elsewhere) if found == "copy" else sweep(elsewhere / "out.h5", content)
    before = (elsewhere / "out.h5").read_bytes()
    arguments = *command(out, content)[:3], "out.h5", "--retry-failed", "--writer", writer
    program = with_fault("rank and os.chdir('elsewhere')")
    assert message in launch(*arguments, ranks=2, program=program, cwd=tmp_path, code=2).stderr
    assert (elsewhere / "out.h5").read_bytes() == before


def test_a_writer_takes_bytes_at_any_offset(out):
    sweep(out, job())
    layout, _ = read_layout(out)
    writer = PosixWriter(out, layout, is_shared=True)
    writer.write_at(layout.datasets[fmt.STATUS].offset, np.zeros(1, "i1"))
    writer.close()
    with hpcfiber.open_results(out) as results:
        assert results[0].status == "pending"
