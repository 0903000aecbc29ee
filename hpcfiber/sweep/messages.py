"""Messages between the ranks of a run. Nothing here waits for another rank, which may be dead."""

import socket
import threading
import time
from collections.abc import Callable
from typing import Any


def poll(is_ready: Callable[[], object], longest_nap: float = 1e-3) -> None:
    """MPI's blocking calls spin at full load, so poll instead: quickly at first, then at leisure."""
    nap = 5e-5
    while not is_ready():
        time.sleep(nap)
        nap = min(2 * nap, longest_nap)


class Messenger:
    """`comm` is None where one process runs without MPI. Hold `mpi_lock` for every call of MPI."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self.hosts: list[str] = comm.allgather(socket.gethostname()) if comm else [socket.gethostname()]
        self.allows_threads = self.size == 1 or _allows_threads()
        self.mpi_lock = threading.RLock()
        self._posted: list[Any] = []

    def post(self, message: object, rank: int, tag: int) -> None:
        with self.mpi_lock:
            if len(self._posted) > 2 * self.size:
                self._posted = [request for request in self._posted if not request.Test()]
            if not (request := self.comm.isend(message, rank, tag)).Test():
                self._posted.append(request)

    def receive(self, tag: int) -> Any:
        """The next message with this tag, or None if none has come."""
        with self.mpi_lock:
            message = self.comm.improbe(tag=tag) if self.size > 1 else None
            return message.recv() if message else None

    def has_delivered(self) -> bool:
        return all(request.Test() for request in self._posted)


def _allows_threads() -> bool:
    from mpi4py import MPI

    return MPI.Query_thread() >= MPI.THREAD_SERIALIZED
