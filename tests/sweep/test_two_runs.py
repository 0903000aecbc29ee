"""Two runs on one file that cannot see each other's lock."""

import os
import signal
import threading
import time

import pytest

import hpcfiber
from hpcfiber import nfs
from hpcfiber.store.recorder import Recorder
from tests.building import AUTOMATIC, POWERS, Silent, contents, job, stopped_after, sweep
from tests.launching import LIMIT, Launch, command, launch, statuses

JOB = job(AUTOMATIC, output={"snapshots": 21})


def test_a_second_thread_is_refused_and_leaves_the_first_its_lock(out, monkeypatch, unbroken):
    expected, record, refusals = unbroken(JOB), Recorder.record, []

    def second():
        with pytest.raises(hpcfiber.ResultsError) as refused:
            sweep(out.parent / ".." / out.parent.name / out.name, JOB)
        refusals.append(refused.value)

    def record_after_a_second_run(*arguments):
        (thread := threading.Thread(target=second)).start()
        thread.join(LIMIT)
        with open("/proc/locks") as locks:
            assert any(f":{out.with_name('out.h5.lock').stat().st_ino} " in line for line in locks)
        record(*arguments)

    monkeypatch.setattr(Recorder, "record", record_after_a_second_run)
    assert sweep(out, JOB).done == 3
    assert ["in use by another thread" in str(each) for each in refusals] == [True] * 3
    assert (sweep(out, JOB).done, contents(out)) == (3, expected)


@pytest.mark.parametrize("content", [JOB, job(sweep=POWERS)], ids=["growing", "hand-set"])
@pytest.mark.parametrize("steps", [70, 10**6], ids=["stops", "finishes"])
def test_a_run_that_is_taken_over_writes_nothing_more(out, monkeypatch, unbroken, content, steps):
    """A hard link has a lock file of its own, and so stands for a node that does not see the lock."""
    expected, record, after = unbroken(content), Recorder.record, []

    def record_after_a_second_run(*arguments):
        monkeypatch.setattr(Recorder, "record", record)
        os.link(out, other := out.with_name("other.h5"))
        stopped_after(other, content, monkeypatch, steps)
        after.append(out.read_bytes())
        record(*arguments)

    monkeypatch.setattr(Recorder, "record", record_after_a_second_run)
    with pytest.raises(hpcfiber.ResultsError, match="Another run has taken over"):
        sweep(out, content)
    assert out.read_bytes() == after[0]
    assert sweep(out, content, reporter=(reporter := Silent())).done == 3
    assert (contents(out), reporter.said) == (expected, [])


@pytest.mark.slow
@pytest.mark.launch
def test_a_suspended_run_on_two_ranks_that_is_taken_over_does_not_exit_with_0(out):
    content = job(JOB, sweep={"pulse.peak_power": {"from": "1 W", "to": "9 W", "count": 400}})
    with Launch(*command(out, content), ranks=2) as first:
        first.wait_for(lambda: "done" in statuses(out))
        for pid in (ranks := first.ranks()):
            os.kill(pid, signal.SIGSTOP)
        os.link(out, other := out.with_name("other.h5"))
        done = statuses(out).count("done")
        with Launch(*command(other, content), ranks=2) as second:
            second.wait_for(lambda: statuses(out).count("done") > done)
            for pid in ranks:
                os.kill(pid, signal.SIGCONT)
            ousted, ended = first.finish(), second.finish()
    assert (ousted.returncode, "Another run has taken over" in ousted.stderr) == (2, True)
    assert ended.returncode in (0, 75)  # a write that had begun may have spoilt one case, which is then pending
    assert ended.returncode == 75 or "checksum" not in launch(*command(out, content)).stderr


@pytest.mark.slow
@pytest.mark.parametrize("is_alive", [True, False], ids=["alive", "killed"])
def test_a_run_on_another_node_is_seen_by_its_touching_the_lock_file(out, is_alive):
    lock, ended = out.with_name("out.h5.lock"), threading.Event()
    lock.write_text("process 7 on another-node\n")

    def touch():
        while is_alive and not ended.wait(1):
            os.utime(lock)

    (thread := threading.Thread(target=touch)).start()
    try:
        if is_alive:
            with pytest.raises(hpcfiber.ResultsError, match="in use by the run of process 7 on another-node"):
                sweep(out, JOB)
        else:
            assert sweep(out, JOB).done == 3
    finally:
        ended.set()
        thread.join()
    assert lock.exists() == is_alive != out.exists()


@pytest.mark.parametrize("has_rival", [False, True])
def test_lustre_with_localflock_warns_and_lets_one_of_two_runs_that_begin_together_go_on(out, monkeypatch, has_rival):
    def list_a_rival(_):
        monkeypatch.setattr(time, "sleep", sleep)
        if has_rival:
            out.with_name("out.h5.lock").write_text("process 7 on another-node\n")

    sleep, reporter = time.sleep, Silent()
    monkeypatch.setattr(nfs, "mount_of", lambda _: nfs.Mount("lustre", frozenset({"rw", "localflock"})))
    monkeypatch.setattr(time, "sleep", list_a_rival)
    if has_rival:
        with pytest.raises(hpcfiber.ResultsError, match="in use by the run of process 7"):
            sweep(out, job(), reporter=reporter)
    else:
        assert (sweep(out, job(), reporter=reporter).done, "has no shared locks" in reporter.said[0]) == (1, True)
    assert out.with_name("out.h5.lock").exists() == has_rival
