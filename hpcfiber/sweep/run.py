"""One run of a sweep, from the job to reading the results back. Every rank calls `run_sweep`."""

import importlib
import os
import secrets
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from hpcfiber import nfs
from hpcfiber.errors import JobError, ResultsError
from hpcfiber.formatting import counted
from hpcfiber.model.study import JobSource
from hpcfiber.store import format as fmt
from hpcfiber.store import runlog
from hpcfiber.store.build import this_build
from hpcfiber.store.checkpoints import Checkpoints
from hpcfiber.store.heap import FieldHeap, used_bytes
from hpcfiber.store.lock import RunLock, this_process
from hpcfiber.store.outsiders import WriteBar
from hpcfiber.store.writers import WriteError, Writer, choose_writer
from hpcfiber.sweep import launch, tenure
from hpcfiber.sweep.audit import Audit, Auditor
from hpcfiber.sweep.master import Link, Master, RemoteLink, Tally
from hpcfiber.sweep.options import ALWAYS_VERIFIED_BYTES, Options
from hpcfiber.sweep.queue import WorkQueue
from hpcfiber.sweep.shared_file import SharedFile
from hpcfiber.sweep.signals import Stopped, StopRequest
from hpcfiber.sweep.world import World


class ProgressReporter(Protocol):
    """Called on rank 0 only."""

    def say(self, message: str) -> None: ...
    def begin(self, name: str, total: int, pending: int, ranks: int) -> None: ...
    def __call__(self, tally: Tally, total_cost: float) -> None: ...
    def end(self) -> None: ...


class Ending(NamedTuple):
    """The counts are read from the file, and so include earlier runs."""

    done: int
    failed: int
    pending: int
    stop_reason: str | None  # None only if nothing is pending, and every finished case has been read back


class _Start(NamedTuple):
    started: set[int]  # the cases that have a checkpoint
    run: int
    token: str


def run_sweep(
    world: World,
    load: Callable[[], JobSource],
    path: Path,
    options: Options,
    stop: StopRequest,
    reporter: ProgressReporter,
) -> Ending:
    """`load` is called on rank 0 only. Bad input raises an InputError on every rank, before any work.

    Any other error comes on one rank alone, so call this within `world.all_or_none()`.
    """
    with ExitStack() as cleanup:
        path = world.on_first(lambda: _without_link(path))
        return _Run(world, path, options, stop, reporter, cleanup).go(load)


def pick_writer(world: World, wanted: str, path: Path) -> str:
    """Collective. One node that reaches the file through NFS decides for all."""
    is_on_nfs = any(world.on_each(lambda: nfs.is_nfs(path)))
    return world.on_first(lambda: choose_writer(wanted, world.comm is not None, is_on_nfs))


def _without_link(path: Path) -> Path:
    nfs.refresh_name(path)
    return Path(os.path.realpath(path)) if path.is_symlink() else path


class _Run:
    def __init__(
        self,
        world: World,
        path: Path,
        options: Options,
        stop: StopRequest,
        reporter: ProgressReporter,
        cleanup: ExitStack,
    ) -> None:
        self.world, self.path, self.options, self.stop, self.reporter = world, path, options, stop, reporter
        self.cleanup = cleanup
        self.lock = RunLock(path)
        cleanup.callback(self.lock.release)
        self.bar = WriteBar(path)
        cleanup.callback(self.bar.take_down)

    def go(self, load: Callable[[], JobSource]) -> Ending:
        world = self.world
        self.writer_name = pick_writer(world, self.options.writer, self.path)
        processes = world.gather(this_process())
        layout, is_small = world.on_first(lambda: self._prepare(load, processes), "prepare the file")
        if self.options.max_time is not None:
            self.stop.stop_after(self.options.max_time)
        if self.writer_name == "mpio" and fmt.FIELDS in layout.datasets:
            self.writer_name = "offsets"  # HDF5 would cut the file back to the length at which it opened it
            if self.options.writer == "mpio" and world.rank == 0:
                self.reporter.say("The file grows as cases choose their grids, so the writer is offsets, not mpio.")
        self.file = SharedFile(world, self.path, layout, self.stop)
        self.checkpoints = Checkpoints(self.path, layout.file_id)
        cores = min(world.on_each(self._join, "open the file"))
        self.auditor = Auditor(world, self.file, self.rows, self.stop)
        audit = self.auditor.audit(everything=self.options.verify or is_small)
        reason = None
        if start := world.on_first(lambda: self._plan(audit, cores), "plan the run"):
            reason = self._compute(start)
            audit = self.auditor.audit(everything=False)
            world.on_first(lambda: self._tidy_up(start, audit), "tidy up")
        reason = next(filter(None, [*world.gather(self.stop.reason), *world.gather(reason)]), None)
        return _ending(audit, reason)

    def _prepare(self, load: Callable[[], JobSource], processes: list[str]) -> tuple[fmt.Layout, bool]:
        from hpcfiber.sweep import needs, preparation  # only rank 0 needs the solver's estimates

        path, options, say = self.path, self.options, self.reporter.say
        try:
            with self.stop.interrupting():
                job = load()
            job = preparation.continued(job, path, options, say)
            for remark in job.remarks():
                if remark.startswith("Warning"):
                    say(remark)
            self.needs = needs.survey(job, path, options.overwrite or not path.exists(), self.stop, self.world.hosts)
        except MemoryError:
            raise JobError(
                "The job does not fit in this machine's memory; split its sweep, use smaller data files, or ask for "
                "more memory."
            ) from None
        preparation.claim(path, self.lock, self.stop, say)
        self.lock.list_ranks(processes)
        layout = preparation.Provider(path, job, self.needs, options, self.bar, self.stop, say).provide()
        return layout, used_bytes(path) <= ALWAYS_VERIFIED_BYTES

    def _join(self) -> int:
        """Open the file, and return the number of cores that this rank has."""
        self.rows = self.cleanup.enter_context(closing(self.file.open_rows()))
        if self.world.rank:
            self.lock.join(self.world.rank)
        # Rank 0 has compiled the kernels by now, so a shared cache already holds them.
        importlib.import_module("hpcfiber.sweep.worker")
        return launch.claim_cores(self.options.threads)

    def _plan(self, audit: Audit, cores: int) -> _Start | None:
        """None if there is nothing to compute."""
        needs, manifest, status = self.needs, self.needs.manifest, self.auditor.status.copy()
        del self.needs
        if audit.damaged:
            self.reporter.say(f"Warning: {_failed_checksum(audit.damaged)}; computing again.")
        started = self.checkpoints.numbers() & set(np.flatnonzero(status == fmt.PENDING).tolist()) - {*audit.damaged}
        self.checkpoints.keep_only(started)
        if self.options.retry_failed:
            status[status == fmt.FAILED] = fmt.PENDING
        pending = np.flatnonzero(status == fmt.PENDING)
        if not len(pending):
            return None
        self.stop.check()
        needs.require_memory(pending)
        unwritten = self.path.stat().st_size - used_bytes(self.path)
        needs.require_room(self.path, min(manifest.case_bytes[pending].sum(), unwritten), pending)
        self.ample_items = needs.ample_items
        if fmt.FIELDS in self.file.layout.datasets:
            self.bar.put_up()
        if cores < self.options.threads:
            self.reporter.say(
                f"Warning: a rank has only {counted(cores, 'core')} for its {self.options.threads} threads. Give each "
                "rank more, with srun --cpus-per-task or with mpiexec --bind-to none."
            )
        start = _Start(started, min(len(self.rows.runs()), fmt.RUN_SLOTS - 1), secrets.token_hex(6))
        self._open_run(start, status)
        self.queue = WorkQueue(pending, manifest.index["hash"], needs.seconds, started)
        self.reporter.begin(manifest.study.name, len(status), len(pending), self.world.size)
        return start

    def _open_run(self, start: _Start, status: np.ndarray) -> None:
        """Log the run, and clear the marks of the cases to redo before any of their data is touched."""
        from hpcfiber.sweep.facts import run_facts

        facts = run_facts(self.world, self.writer_name) | this_build()
        facts |= {runlog.TOKEN: start.token, runlog.VERIFIED: 0}
        try:
            with self.file.writing_alone() as writer:
                runlog.write(writer, start.run, facts)
                if start.run and not self.rows.runs()[start.run - 1].get(runlog.ENDED):
                    writer.sync()
                    time.sleep(1.5 * tenure.LEASE)  # that run may still be writing, unseen
                writer.write(fmt.STATUS, (0,), status)
        except WriteError as error:
            raise ResultsError(str(error)) from None

    def _compute(self, start: _Start) -> str | None:
        """Return why this rank left a case pending, if it did so without stopping the run."""
        from hpcfiber.sweep.worker import Worker

        world, options, computes = self.world, self.options, self.world.rank > 0 or self.world.allows_threads
        with self.file.writing(self.writer_name, start.run, start.token) as writer, ExitStack() as growing:
            heap = master = None
            if world.rank == 0:
                if fmt.FIELDS in writer.layout.datasets:
                    heap = self._heap(growing.enter_context(self.file.growing()), start.started)
                    if heap.spare <= 1:  # as in a file of an earlier release
                        heap.reserve(self._spare_items())
                master = Master(world, self.queue, self.stop, self.reporter, computes, heap)
            link: Link = master or RemoteLink(world, self.stop)
            worker = Worker(
                link,
                self.stop,
                self.rows,
                writer,
                (start.run, world.rank),
                self.checkpoints,
                start.started,
                options.save_every,
                options.threads,
                self.file.storage_wait(),
            )
            if master is None:
                worker.run()
            elif computes:
                master.serve_in_background()
                worker.run()
                master.wait()
            else:
                master.serve()
            if master:
                self.reporter.end()
        world.on_first(self._require_same_file)
        return worker.skipped

    def _require_same_file(self) -> None:
        nfs.refresh_name(self.path)
        if not self.rows.is_at_its_path():
            raise Stopped(
                f"{self.path} was moved, replaced or removed during the run, "
                "and does not hold its results; if you moved it, move it back."
            )
        self.file.require_tenure()

    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """The start and the size in `fields` of each case that is done."""
        done = self.auditor.status == fmt.DONE
        start, snapshots, points = (
            self.rows.column(fmt.DETAILS, name)[done] for name in ("start", "snapshots", "points")
        )
        return start, snapshots * points * self.file.layout.modes

    def _heap(self, writer: Writer, started: set[int]) -> FieldHeap:
        """With all the room taken that finished cases and checkpoints have in it."""
        taken = list(zip(*(each.tolist() for each in self._places()), strict=True))
        taken += [(place.first, place.blocks(place.snapshots)) for place in self.checkpoints.places(started)]
        return FieldHeap(writer, taken)

    def _spare_items(self) -> int:
        """For the pending cases. Those that are done show how generous the forecast was."""
        from hpcfiber.sweep import preparation

        status, (_, sizes) = self.auditor.status, self._places()
        share = 2 * sizes.sum() / (self.ample_items[status == fmt.DONE].sum() or 1) or 1
        return preparation.spare_items(self.path, share * self.ample_items[status == fmt.PENDING].sum())

    def _tidy_up(self, start: _Start, audit: Audit) -> None:
        self.file.require_tenure()
        started = self.checkpoints.numbers() & set(np.flatnonzero(self.auditor.status == fmt.PENDING).tolist())
        self.checkpoints.keep_only(started)
        with suppress(WriteError, OSError), self.file.growing() as writer:  # without this, no work is lost
            if fmt.FIELDS in self.file.layout.datasets:
                self._heap(writer, started).trim(self._spare_items())
            runlog.write(writer, start.run, self.rows.runs()[start.run] | {runlog.ENDED: True})
        if audit.damaged:
            self.reporter.say(f"Warning: on reading back, {_failed_checksum(audit.damaged)}.")


def _failed_checksum(damaged: list[int]) -> str:
    listed = ", ".join(map(str, damaged[:10])) + ", …" * (len(damaged) > 10)
    return f"{counted(len(damaged), 'case')} failed the checksum ({listed})"


def _ending(audit: Audit, reason: str | None) -> Ending:
    if audit.pending:
        reason = reason or (
            f"{counted(audit.pending, 'case')} did not reach the file intact, although no write failed. "
            "Try the folder with `hpcfiber doctor`."
        )
    elif audit.unread:
        reason = f"{reason} The fields of {counted(audit.unread, 'case')} have yet to be read back."
    else:
        reason = None
    return Ending(audit.done, audit.failed, audit.pending, reason)
