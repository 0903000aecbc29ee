"""The ranks of a run, and ways for them to wait for each other that leave the core idle."""

import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from hpcfiber.errors import InputError
from hpcfiber.sweep import launch
from hpcfiber.sweep.signals import Stopped

Value = TypeVar("Value")
INTERNAL_ERROR = 70


def wait_until(is_ready: Callable[[], object], longest_nap: float = 1e-3) -> None:
    """MPI's blocking calls spin at full load, so poll instead: quickly at first, then at leisure."""
    nap = 5e-5
    while not is_ready():
        time.sleep(nap)
        nap = min(2 * nap, longest_nap)


def library_name() -> str | None:
    """The MPI library that mpi4py finds, if any. MPI is not started."""
    import mpi4py

    mpi4py.rc.initialize = False
    mpi4py.rc.finalize = True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI execution")  # World.start says it once, with the mend
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


class World:
    """`comm` is None where no MPI library is installed, and one process then runs alone."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self._shared_refusal: BaseException | None = None

    @classmethod
    def start(cls) -> "World":
        library, started_by = library_name(), launch.launcher()
        is_one_of_many = started_by is not None and started_by.size > 1
        if library is None:
            if is_one_of_many:
                raise InputError("No MPI library was found; load the site's MPI module, or `pip install mpich`.")
            return cls(None)
        from mpi4py import MPI

        if not MPI.Is_initialized():
            if started_by and launch.would_abort(started_by, library, MPI.Get_library_version()):
                raise InputError(launch.mismatch(started_by, library))
            if started_by and started_by.rank == 0 and launch.is_doubtful(started_by, library):
                print(f"hpcfiber: if {library} now fails to start, use srun --mpi=pmix.", file=sys.stderr, flush=True)
            MPI.Init_thread(MPI.THREAD_MULTIPLE)
        if started_by and is_one_of_many and MPI.COMM_WORLD.size == 1:
            raise InputError(launch.mismatch(started_by, library))
        return cls(MPI.COMM_WORLD)

    @property
    def allows_threads(self) -> bool:
        if self.size == 1:
            return True
        from mpi4py import MPI

        return MPI.Query_thread() == MPI.THREAD_MULTIPLE

    def barrier(self) -> None:
        if self.size > 1:
            wait_until(self.comm.Ibarrier().Test, longest_nap=5e-3)

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value, on every rank."""
        self.barrier()
        return self.comm.allgather(value) if self.size > 1 else [value]

    def on_first(self, work: Callable[[], Value]) -> Value:
        """Run `work` on rank 0, and give every rank its value, or its refusal."""
        outcome = _attempt(work) if self.rank == 0 else None
        self.barrier()
        return self._unpack(self.comm.bcast(outcome) if self.size > 1 else outcome)

    def on_each(self, work: Callable[[], Value]) -> list[Value]:
        """Run `work` on every rank, and give every rank all the values, or the first refusal."""
        return list(map(self._unpack, self.gather(_attempt(work))))

    def _unpack(self, outcome: Any) -> Any:
        value, self._shared_refusal = outcome
        if self._shared_refusal:
            raise self._shared_refusal
        return value

    @contextmanager
    def all_or_none(self) -> Iterator[None]:
        """End every rank at once if one meets an error that the others do not know of."""
        try:
            yield
        except BaseException as error:
            if error is self._shared_refusal:
                raise
            with suppress(OSError):
                verdict = f"hpcfiber: rank {self.rank} met this error, and ends the run. Finished cases are kept."
                print(traceback.format_exc() + verdict, file=sys.stderr, flush=True)
            if self.size > 1:
                time.sleep(0.2)  # or the launcher may drop the message
                self.comm.Abort(INTERNAL_ERROR)
            os._exit(INTERNAL_ERROR)  # a normal exit would wait in HDF5's or MPI's collective clean-up


def _attempt(work: Callable[[], Any]) -> tuple[Any, BaseException | None]:
    try:
        return work(), None
    except (InputError, Stopped) as error:
        return None, error
