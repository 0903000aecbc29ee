"""One rank's handles on the results file, each proved to lead to the file that rank 0 prepared."""

import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hpcfiber import nfs
from hpcfiber.errors import ResultsError
from hpcfiber.store import format as fmt
from hpcfiber.store import runlog
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import MPI_WRITERS, PosixWriter, WriteError, Writer, open_writer
from hpcfiber.sweep.signals import Stopped, StopRequest
from hpcfiber.sweep.tenure import Tenure, taken_over
from hpcfiber.sweep.watchdog import Limited, under_alarm
from hpcfiber.sweep.world import World

_NAME_CACHE_SECONDS = 70.0  # an NFS client that cannot be made to look again does so by itself within a minute


class SharedFile:
    def __init__(self, world: World, path: Path, layout: fmt.Layout, stop: StopRequest) -> None:
        self._world, self.path, self.layout, self._stop = world, path, layout, stop
        self.tenure: Tenure | None = None  # from when this run is in the file's log

    def storage_wait(self, holds_mpi: bool = False) -> Limited:
        awaited = f"the file system of {self.path}"
        return Limited(self._world.watchdog, awaited, self._world.mpi_lock if holds_mpi else None)

    def open_rows(self) -> RowReader:
        deadline = time.monotonic() + _NAME_CACHE_SECONDS
        while True:
            with self.storage_wait():
                nfs.refresh_name(self.path)
                try:
                    rows = RowReader(self.path, self.layout)
                except OSError as error:
                    problem = f"cannot open {self.path}: {error.strerror}"
                else:
                    if rows.has_expected_id():
                        rows.guard = self.storage_wait()
                        return rows
                    rows.close()
                    problem = f"finds another file at {self.path} than rank 0 does"
            if time.monotonic() > deadline or not nfs.is_nfs(self.path):
                raise self._not_shared(problem)
            self._stop.check()
            time.sleep(1)

    def _not_shared(self, problem: str) -> ResultsError:
        return ResultsError(
            f"Rank {self._world.rank} on {socket.gethostname()} {problem}; write to a folder that all nodes share."
        )

    @contextmanager
    def writing(self, writer_name: str, run: int, token: str) -> Iterator[Writer]:
        """Collective. No rank gets a writer unless all of them can read this run's token through theirs."""
        world, opened = self._world, []

        def open_and_prove() -> None:
            try:
                with self._opening_or_closing(writer_name):
                    opened.append(writer := open_writer(writer_name, self.path, self.layout, world.comm))
                writer.guard = self.storage_wait(holds_mpi=writer_name in MPI_WRITERS)
                if not runlog.has_token(writer, run, token):
                    raise self._not_shared(f"finds a copy of {self.path}, and not the file that rank 0 has")
            except WriteError as error:
                raise ResultsError(f"Rank {world.rank} on {socket.gethostname()}: {error}") from None

        try:
            world.on_each(open_and_prove, "open the file")
        except (ResultsError, Stopped):
            self._close(opened, writer_name)
            raise
        self.tenure = Tenure(run, token)
        yield self._fenced(opened[0])
        self._close(opened, writer_name)  # not after another error, which the other ranks would not know of

    def _fenced(self, writer: Writer) -> Writer:
        if self.tenure:
            writer.before_change = self.tenure.check
        return writer

    def require_tenure(self) -> None:
        """For rank 0. Another run's writes would make a lie of what this one reads back."""
        with (
            suppress(WriteError, OSError),
            self.storage_wait(),
            closing(PosixWriter(self.path, self.layout, True)) as writer,
        ):
            if self.tenure:
                self.tenure.check(writer, afresh=True)
        if self.tenure and self.tenure.is_lost:
            raise ResultsError(taken_over(self.path))

    def _close(self, writers: list[Writer], writer_name: str) -> None:
        self._world.barrier("the other ranks to finish")  # closing may be collective, and would spin
        try:
            for writer in writers:
                with self._opening_or_closing(writer_name):
                    writer.close()
        except WriteError as error:
            self._stop.request(str(error))

    @contextmanager
    def _opening_or_closing(self, writer_name: str) -> Iterator[None]:
        # HDF5's collective calls block Python's other threads, and so the watchdog too.
        with self._world.mpi_lock, under_alarm() if writer_name == "mpio" else self.storage_wait():
            yield

    @contextmanager
    def writing_alone(self) -> Iterator[Writer]:
        """For rank 0, while no other rank writes."""
        with self.storage_wait(), closing(PosixWriter(self.path, self.layout, is_shared=True)) as writer:
            yield self._fenced(writer)
            writer.sync()

    @contextmanager
    def growing(self) -> Iterator[Writer]:
        """For rank 0, to change the length of the file while the others write."""
        with self.storage_wait():
            writer = PosixWriter(self.path, self.layout, is_shared=True)
        writer.guard = self.storage_wait()
        try:
            yield self._fenced(writer)
        finally:
            with suppress(WriteError):  # each of its writes was synced
                writer.close()
