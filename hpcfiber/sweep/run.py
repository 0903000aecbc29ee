"""One run of a sweep, from the job to the last mark in the file. Every rank calls `run_sweep`."""

import importlib
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model.formatting import counted
from hpcfiber.model.study import Job
from hpcfiber.store import format as fmt
from hpcfiber.store.checkpoints import Checkpoints
from hpcfiber.store.lock import RunLock
from hpcfiber.store.recorder import Recorder
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import PosixWriter, WriteError, choose_writer, open_writer
from hpcfiber.sweep import preparation
from hpcfiber.sweep.master import Link, Master, RemoteLink, Tally
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.queue import WorkQueue
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World


class Onlooker(Protocol):
    """Told on rank 0 only."""

    def say(self, message: str) -> None: ...
    def begin(self, name: str, total: int, pending: int, ranks: int) -> None: ...
    def __call__(self, tally: Tally, total_cost: float) -> None: ...
    def end(self) -> None: ...


class Ending(NamedTuple):
    done: int  # in the file, earlier runs included
    failed: int
    pending: int
    stop_reason: str | None


class _Start(NamedTuple):
    total: int
    done: int
    failed: int
    started: set[int]
    run: int


def run_sweep(
    world: World, load: Callable[[], Job], path: Path, options: Options, stop: StopRequest, onlooker: Onlooker
) -> Ending:
    """`load` is called on rank 0 only. Bad input raises an InputError on every rank, before any work."""
    with ExitStack() as cleanup, world.all_or_none():
        path = Path(os.path.realpath(path)) if path.is_symlink() else path
        return _Run(world, path, options, stop, onlooker, cleanup).go(load)


class _Run:
    def __init__(
        self, world: World, path: Path, options: Options, stop: StopRequest, onlooker: Onlooker, cleanup: ExitStack
    ) -> None:
        self.world, self.path, self.options, self.stop, self.onlooker = world, path, options, stop, onlooker
        self.cleanup = cleanup
        self.lock = RunLock(path)
        cleanup.callback(self.lock.release)

    def go(self, load: Callable[[], Job]) -> Ending:
        world = self.world
        self.writer_name = world.on_first(lambda: choose_writer(self.options.writer, world.comm is not None))
        layout = world.on_first(lambda: self._prepare(load))
        self.checkpoints = Checkpoints(self.path, layout.file_id)
        damaged = [number for found in world.on_each(lambda: self._join(layout)) for number in found]
        start = world.on_first(lambda: self._plan(damaged))
        if start.done + start.failed == start.total:
            return Ending(start.done, start.failed, 0, None)
        tallies = world.gather(self._compute(start))
        if world.rank == 0:
            self.checkpoints.keep_only(self.checkpoints.numbers())
            self.onlooker.end()
        done, failed = start.done + sum(t.done for t, _ in tallies), start.failed + sum(t.failed for t, _ in tallies)
        return Ending(done, failed, start.total - done - failed, next(filter(None, (why for _, why in tallies)), None))

    def _prepare(self, load: Callable[[], Job]) -> fmt.Layout:
        with self.stop.interrupting():
            job = load()
        preparation.claim(self.path, self.lock, self.onlooker.say)
        self.manifest, self.costs = preparation.survey(job, self.stop)
        return preparation.provide_file(self.path, self.manifest, self.options, self.stop, self.onlooker.say)

    def _join(self, layout: fmt.Layout) -> list[int]:
        """Open the file, and return the damaged cases in this rank's share of it."""
        # Rank 0 has compiled the kernels by now, so a shared cache already holds them.
        importlib.import_module("hpcfiber.solver.kernels")
        try:
            self.rows = self.cleanup.enter_context(closing(RowReader(self.path, layout)))
        except OSError as error:
            raise ResultsError(
                f"Rank {self.world.rank} cannot open {self.path}: {error.strerror}; "
                "write to a folder that all nodes share."
            ) from None
        if self.world.rank:
            self.lock.join()
        status, damaged = self.rows.whole(fmt.STATUS), []
        for number in np.flatnonzero(status)[self.world.rank :: self.world.size].tolist():
            self.stop.check()
            if not self.rows.is_whole(number, int(status[number])):
                damaged.append(number)
        return damaged

    def _plan(self, damaged: list[int]) -> _Start:
        manifest, status = self.manifest, self.rows.whole(fmt.STATUS)
        again = sorted(
            {*damaged, *(np.flatnonzero(status == fmt.FAILED).tolist() if self.options.retry_failed else ())}
        )
        started = self.checkpoints.numbers() & set(np.flatnonzero(status == fmt.PENDING).tolist())
        self.checkpoints.keep_only(started)
        status[again] = fmt.PENDING
        pending = np.flatnonzero(status == fmt.PENDING)
        unwritten = (stat := self.path.stat()).st_size - 512 * stat.st_blocks
        preparation.require_room(self.path, min(manifest.case_bytes[pending].sum(), unwritten))
        if damaged:
            listed = ", ".join(map(str, sorted(damaged)[:10])) + ", …" * (len(damaged) > 10)
            self.onlooker.say(
                f"Warning: {counted(len(damaged), 'case')} failed the checksum ({listed}); computing again."
            )
        run = min(len(self.rows.runs()), fmt.RUN_SLOTS - 1)
        if len(pending):
            self._open_run(run, status)
            self.queue = WorkQueue(pending, manifest.index["hash"], self.costs, started)
            self.onlooker.begin(manifest.study.name, len(status), len(pending), self.world.size)
        del self.manifest
        return _Start(len(status), int((status == fmt.DONE).sum()), int((status == fmt.FAILED).sum()), started, run)

    def _open_run(self, run: int, status: np.ndarray) -> None:
        """Log the run, and clear the marks of the cases to redo before any of their data is touched."""
        from hpcfiber.sweep.facts import run_facts

        try:
            with closing(PosixWriter(self.path, self.rows.layout)) as writer:
                Recorder(writer, run).log_run(run_facts(self.world, self.writer_name))
                writer.write(fmt.STATUS, (0,), status)
                writer.sync()
        except WriteError as error:
            raise ResultsError(str(error)) from None

    def _compute(self, start: _Start) -> tuple[Tally, str | None]:
        from hpcfiber.sweep.worker import Worker

        world, options = self.world, self.options
        writer = open_writer(self.writer_name, self.path, self.rows.layout, world.comm)
        master = Master(world, self.queue, self.stop, self.onlooker) if world.rank == 0 else None
        link: Link = master or RemoteLink(world, self.stop)
        recorder = Recorder(writer, start.run, world.rank)
        worker = Worker(
            link, self.stop, self.rows, recorder, self.checkpoints, start.started, options.save_every, options.threads
        )
        if master and not world.allows_threads:
            master.leave(Tally())  # with this MPI, rank 0 can only hand out cases
            master.serve()
        elif master:
            master.serve_in_background()
            worker.run()
            master.wait()
        else:
            worker.run()
        world.barrier()  # closing is collective, and would spin
        writer.close()
        return worker.tally(), self.stop.reason
