"""These run on every rank of an mpiexec, through tests/on_ranks.py. No assertion stands before a collective call."""

import shutil
import tempfile
from pathlib import Path

import pytest

import hpcfiber
from hpcfiber.store.reader import Reader
from hpcfiber.sweep import worker
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World
from tests.building import NONLINEAR, contents, job, sweep
from tests.launching import WRITERS
from tests.store import proposing

pytestmark = pytest.mark.mpi(min_size=2)
JOB = job(
    fiber=NONLINEAR,
    solver={"steps": 3000},
    sweep=[{"pulse.chirp": [0, 1, 2, 3]}, {"grid.points": [256, 2048]}],
    output={"snapshots": 4},
)


@pytest.fixture
def world():
    return World.start()


@pytest.fixture
def folder(world):
    shared = Path(world.on_first(tempfile.mkdtemp))
    yield shared
    world.barrier()
    world.on_first(lambda: shutil.rmtree(shared))


@pytest.mark.parametrize("writer", WRITERS)
def test_every_rank_computes_and_writes_its_own_cases(world, folder, writer):
    ending = sweep(folder / "out.h5", JOB, world, writer=writer)
    sweep(folder / f"alone-{world.rank}.h5", JOB)
    assert ending[:3] == (8, 0, 0)
    assert contents(folder / "out.h5") == contents(folder / f"alone-{world.rank}.h5")
    with Reader(folder / "out.h5") as reader:
        assert set(reader.records["rank"].tolist()) == set(range(world.size))
        assert reader.rows.runs()[0]["writer"] == writer


def test_bad_input_raises_on_every_rank(world, folder):
    with pytest.raises(hpcfiber.JobError, match=r"grid\.points"):
        sweep(folder / "out.h5", job(grid={"points": 3}), world)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("writer", WRITERS)
def test_a_stop_on_the_last_rank_stops_all(world, folder, writer, monkeypatch):
    stop, write = StopRequest(), worker.FieldSink.__call__
    if world.rank == world.size - 1:
        monkeypatch.setattr(worker.FieldSink, "__call__", lambda *given: (write(*given), stop.request("Here.")))
    ending = sweep(folder / "out.h5", job(JOB, solver={"steps": 10**9}), world, stop, writer=writer)
    assert ending == (0, 0, 8, "Here.")


def test_without_thread_support_rank_0_only_hands_out(world, folder, monkeypatch):
    monkeypatch.setattr(world, "allows_threads", False)
    assert sweep(folder / "out.h5", job(JOB, solver={"steps": 50}), world).done == 8
    with Reader(folder / "out.h5") as reader:
        assert 0 not in reader.records["rank"]


@pytest.mark.parametrize("writer", WRITERS)
def test_other_ranks_solve_the_cases_that_rank_0_appends(world, folder, monkeypatch, writer):
    content = job(JOB, sweep=[{"pulse.chirp": list(range(12))}])
    source = proposing.Proposing(content, 3, 12)
    ending, _ = proposing.run(folder / "out.h5", source, monkeypatch, at_a_time=1, world=world, writer=writer)
    sweep(folder / f"alone-{world.rank}.h5", content)
    assert ending == (12, 0, 0, None)
    assert contents(folder / "out.h5") == contents(folder / f"alone-{world.rank}.h5")
    with Reader(folder / "out.h5") as reader:
        assert reader.records["rank"][3:].any()
