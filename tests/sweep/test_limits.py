"""A job that cannot fit is refused before any work, and only advice that can help is given."""

import os
import resource
import shutil

import pytest

import hpcfiber
from hpcfiber.api import open_job
from hpcfiber.job.building.cases import Cases
from hpcfiber.solver.costs import memory
from hpcfiber.sweep import needs
from hpcfiber.sweep.signals import AT_MAX_TIME, StopRequest, how_to_go_on
from tests.building import AUTOMATIC, POWERS, job, stopped_after, sweep
from tests.launching import ENVIRONMENT

GIB = 2**30
LASER = job(
    fiber={"length": None, "segment": [{"length": "1 m"}, {"element": "coupler", "transmission": 0.7}]},
    cavity={"history": 4096, "round_trips": 5000},
    grid={"window": "1 ns", "points": 2**20},
)


def powers(count):
    return {"pulse.peak_power": {"from": "1 W", "to": "9 W", "count": count}}


@pytest.fixture
def four_gib(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (4 * GIB, 4 * GIB))


@pytest.fixture
def free(monkeypatch):
    usage = shutil.disk_usage
    return lambda size: monkeypatch.setattr(shutil, "disk_usage", lambda path: usage(path)._replace(free=size))


@pytest.fixture
def built(monkeypatch):
    points, of_point = [], Cases.of_point
    monkeypatch.setattr(Cases, "of_point", lambda self, point: (points.append(point), of_point(self, point))[1])
    return points


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LASER, r"cavity.history: .* (69\.\d|138) GB of memory.*lower cavity.history"),
        (job(grid={"window": "1 us", "points": 2**26}, pulse={"t0": "1 ns"}), "grid.points: .*lower grid.points"),
        (job(LASER, solver=None), "cavity.history: "),
    ],
    ids=["history, of which solve also keeps a copy", "points", "automatic"],
)
def test_a_case_that_cannot_fit_the_memory_is_refused_by_its_key(out, four_gib, content, message):
    for attempt in (lambda: sweep(out, content), lambda: hpcfiber.solve(hpcfiber.load_job(content).cases[0])):
        with pytest.raises(hpcfiber.JobError, match=message):
            attempt()
    assert not list(out.parent.iterdir())


def test_solve_counts_the_snapshots_that_it_keeps(four_gib):
    with pytest.raises(hpcfiber.JobError, match=r"output\.snapshots: "):
        hpcfiber.solve(hpcfiber.load_job(job(grid={"points": 2**16}, output={"snapshots": 10**4})).cases[0])


def test_ranks_share_a_node_only_with_the_cases_that_can_run_beside_them(monkeypatch):
    def survey(points, hosts):
        needs.Needs(open_job(job(sweep={"grid.points": points})), StopRequest(), hosts).require_memory()

    one = memory.memory_bytes(hpcfiber.load_job(job(grid={"points": 2**20})).cases[0])
    monkeypatch.setattr(memory, "allowed_bytes", lambda ranks=1: 2.5 * one / ranks)
    survey([2**20, 256, 512, 1024], ["a"] * 4)
    survey([2**20, 2**20 + 2, 2**20 + 4, 2**20 + 6], ["a", "a", "b", "b"])
    with pytest.raises(hpcfiber.JobError, match=r"for each of 3 ranks.*use fewer ranks"):
        survey([2**20, 2**20 + 2, 2**20 + 4, 2**20 + 6], ["a"] * 4)


def test_a_finished_file_needs_neither_memory_nor_room(out, monkeypatch, free):
    sweep(out, AUTOMATIC)
    monkeypatch.setattr(memory, "allowed_bytes", lambda ranks=1: 1)
    free(0)
    assert sweep(out, AUTOMATIC).done == 3


def test_cases_that_choose_their_grids_are_refused_if_the_disk_is_too_small(out, monkeypatch, free):
    content = job(AUTOMATIC, output={"snapshots": 400})
    sweep(whole := out.with_name("whole.h5"), content)
    free(whole.stat().st_size // 2)
    with pytest.raises(hpcfiber.ResultsError, match=r"needs about .* lower output\.snapshots"):
        sweep(out, content)
    assert not out.exists()
    free(2 * whole.stat().st_size)
    stopped_after(out, content, monkeypatch, 5)
    free(whole.stat().st_size // 2)
    with pytest.raises(hpcfiber.ResultsError, match="needs about"):
        sweep(out, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (job(sweep=[powers(1000), {"seed": {"from": 1, "to": 1000}}]), "needs .* free"),
        (job(AUTOMATIC, sweep=[powers(1000), {"seed": {"from": 1, "to": 1000}}]), "needs about .* free"),
        (job(sweep=[powers(1000), {"seed": {"from": 1, "to": 10000}}]), "10,000,000 cases needs .* of memory"),
    ],
    ids=["disk", "disk, automatic", "memory"],
)
def test_a_huge_sweep_is_refused_from_a_few_of_its_cases(out, four_gib, free, built, content, message):
    free(GIB)
    with pytest.raises((hpcfiber.JobError, hpcfiber.ResultsError), match=message):
        sweep(out, content)
    assert len(built) < 1000


def test_a_job_that_runs_out_of_memory_as_it_is_read_is_bad_input(out, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(Cases, "of_point", exhausted)
    with pytest.raises(hpcfiber.JobError, match="does not fit in this machine's memory"):
        sweep(out, job())


def test_repeating_the_run_is_advised_by_itself_only_after_a_request_to_stop():
    assert how_to_go_on(AT_MAX_TIME, "run it") == how_to_go_on("Stopped by SIGUSR1.", "run it") == "Run it to continue."
    assert how_to_go_on("Cannot write out.h5: the disk is full.", "run it").startswith("Once that is mended")


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.launch)])
def test_max_time_that_ends_while_the_job_is_read_still_gives_results(out, ranks, monkeypatch):
    monkeypatch.setattr(os, "environ", ENVIRONMENT)

    def statuses_after(content, **options):
        with pytest.warns(UserWarning, match="Stopped at max_time"):
            results = hpcfiber.run(content, out, ranks=ranks, max_time=0.001, progress=False, **options)
        with results:
            return [each.status for each in results]

    assert statuses_after(job()) == ["pending"]
    if not ranks:
        hpcfiber.run(job(), out, progress=False).close()
        assert statuses_after(job(sweep=POWERS), extend=True) == ["pending", "done", "pending"]
        hpcfiber.run(job(sweep=POWERS), out, progress=False).close()
        with hpcfiber.run(job(sweep=POWERS), out, max_time=0, progress=False) as results:
            assert [each.status for each in results] == ["done"] * 3
