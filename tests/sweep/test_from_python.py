"""`hpcfiber.run` in this process, on ranks that it starts, and under mpiexec; and the example notebooks."""

import os
import signal
import threading

import numpy as np
import pytest

import hpcfiber
from tests.building import ENDLESS, NONLINEAR, POWERS, ROOT, contents, job
from tests.launching import ENVIRONMENT, LIMIT, Launch, launch, saved_states, wait_for

JOB = job(fiber=NONLINEAR, sweep=POWERS)


def test_it_does_what_the_command_does(out, unbroken, capsys):
    handler = signal.getsignal(signal.SIGINT)
    with hpcfiber.run(hpcfiber.load_job(JOB), out) as results:
        assert len(results) == 3
    assert contents(out) == unbroken(JOB)
    assert "3 done, 0 failed, 0 pending" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGINT) is handler
    with pytest.raises(hpcfiber.ResultsError, match="another job"):
        hpcfiber.run(JOB, out, overrides=["pulse.chirp=1"])
    with pytest.warns(UserWarning, match="Stopped at max_time"):
        assert hpcfiber.run(ENDLESS, out, overwrite=True, max_time="0.5 s")[0].status == "pending"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"job": job(pulse={"t0": "1"}), "ranks": 2}, "has no unit"),
        ({"job": None}, "path of a job file"),
        ({"job": JOB, "overrides": [3]}, "cannot be read"),
        ({"ranks": 0}, "ranks must be"),
        ({"extend": True, "overwrite": True}, "only one"),
        ({"max_time": "soon"}, "not a duration"),
        ({"path": "/dev/null/out.h5"}, "Cannot write"),
        ({"path": "/dev/null/out.h5", "ranks": 2}, "Cannot write"),
    ],
)
def test_bad_input_raises(out, arguments, message):
    with pytest.raises((hpcfiber.JobError, hpcfiber.ResultsError), match=message):
        hpcfiber.run(**{"job": JOB, "path": out} | arguments)
    assert list(out.parent.iterdir()) == []


@pytest.mark.parametrize(
    ("ranks", "number", "raised"),
    [
        (None, signal.SIGINT, KeyboardInterrupt),
        (None, signal.SIGUSR1, hpcfiber.RunStopped),
        pytest.param(2, signal.SIGINT, KeyboardInterrupt, marks=pytest.mark.launch),
    ],
)
def test_a_signal_saves_the_work_and_raises(out, monkeypatch, ranks, number, raised):
    def interrupt():
        wait_for(lambda: saved_states(out), "a checkpoint")
        os.kill(os.getpid(), number)

    monkeypatch.setattr(os, "environ", ENVIRONMENT)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(raised, match="Call run again"):
        hpcfiber.run(ENDLESS, out, ranks=ranks, save_every=0.1, max_time=LIMIT)
    with np.load(saved_states(out)[0]) as state:
        assert state["state"][0] > 0
    assert sorted(each.name for each in out.parent.iterdir()) == ["out.h5", "out.h5.state"]


@pytest.mark.cluster
def test_the_ranks_save_and_leave_when_their_caller_is_killed(out):
    script = f"import hpcfiber; hpcfiber.run({ENDLESS}, {str(out)!r}, ranks=2, max_time={LIMIT}, progress='lines')"
    with Launch(script, program=["-c"]) as running:
        running.wait_for(lambda: "so far" in running.stderr)
        running.process.kill()
        wait_for(lambda: not out.with_name("out.h5.lock").exists(), "the ranks to end", limit=30)
    assert saved_states(out)


SCRIPT = """
import sys
from mpi4py import MPI
import hpcfiber

assert hpcfiber.__file__.startswith(sys.argv[2])
comm, path = MPI.COMM_WORLD, sys.argv[1]
own = comm.isend("the caller's own", 1 - comm.rank, tag=1)
for job, to, more in (({bad}, path, {{}}), ({good}, path + str(comm.rank), {{}}), ({good}, path, {{"ranks": 3}})):
    try:
        hpcfiber.run(job, to, **more)
    except hpcfiber.JobError:
        continue
    raise AssertionError("it was accepted")
results = hpcfiber.run({good}, path)
assert comm.recv(tag=1) == "the caller's own"
own.wait()
assert comm.allgather([each.status for each in results]) == [["done"] * 3] * 2
"""


@pytest.mark.slow
@pytest.mark.launch
def test_all_ranks_of_a_script_call_it_together(out, unbroken):
    ended = launch(SCRIPT.format(bad=job(pulse={"t0": "1"}), good=JOB), out, ROOT, program=["-c"], ranks=2)
    assert ended.stderr.count("3 done") == ended.stderr.count("on 2 ranks") == 1
    assert contents(out) == unbroken(JOB)


@pytest.mark.slow
@pytest.mark.launch
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_an_example_notebook_runs_and_shows_its_results(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    client = nbclient.NotebookClient(notebook, timeout=LIMIT, resources={"metadata": {"path": tmp_path}})
    client.execute(env=ENVIRONMENT | {"PYTHONPATH": str(ROOT)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert any("image/png" in each for each in shown)
    assert any('<progress value="1.000"' in each.get("text/html", "") for each in shown)
    assert not any("Warning" in output.get("text", "") for output in outputs)
