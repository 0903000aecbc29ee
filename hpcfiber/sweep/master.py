"""Handing out cases. A thread of rank 0 answers the others, so that rank 0 can compute too."""

import threading
import time
from typing import NamedTuple, Protocol

from hpcfiber.sweep.queue import Task, WorkQueue
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World, wait_until

_TAG = 1
_WANTS_WORK, _REPORTS, _LEAVES = range(3)  # from a worker
_BATCH, _STOP, _GOODBYE = range(3)  # from the master
_DISPLAY_SECONDS = 0.1


class Tally(NamedTuple):
    """What a rank, or all of them, have got through in this run."""

    done: int = 0
    failed: int = 0
    cost: float = 0.0  # estimated, and with the finished part of a case in hand


class Display(Protocol):
    def __call__(self, tally: Tally, total_cost: float) -> None: ...


class Link(Protocol):
    """A worker's line to the master. A request to stop travels along it both ways, into each side's StopRequest."""

    def next_batch(self, tally: Tally) -> list[Task]: ...
    def report(self, tally: Tally) -> None: ...
    def listen(self) -> None: ...
    def leave(self, tally: Tally) -> None: ...


class Master:
    """Also the Link of rank 0's own worker."""

    def __init__(self, world: World, queue: WorkQueue, stop: StopRequest, display: Display) -> None:
        self._world, self._queue, self._stop, self._display = world, queue, stop, display
        self._lock = threading.Lock()
        self._tallies = [Tally()] * world.size
        self._present = set(range(world.size))
        self._has_told_stop = False
        self._next_display = 0.0
        self._thread = threading.Thread(target=self.serve, daemon=True)

    def serve_in_background(self) -> None:
        self._thread.start()

    def wait(self) -> None:
        wait_until(lambda: not self._thread.is_alive(), longest_nap=5e-3)  # join() would hold back signal handlers

    def serve(self) -> None:
        with self._world.all_or_none():
            while self._present:
                wait_until(self._attend, longest_nap=1e-3 if self._world.size > 1 else 0.02)
            self._show()

    def _attend(self) -> bool:
        """Do what is due, and return whether there was more than the display."""
        comm, others = self._world.comm, self._world.size > 1
        if self._stop.reason and not self._has_told_stop:
            self._has_told_stop = True
            for rank in self._present.copy() - {0}:
                comm.send((_STOP, self._stop.reason), rank, _TAG)
        if time.monotonic() >= self._next_display:
            self._show()
        if others and (message := comm.improbe(tag=_TAG)):
            self._answer(*message.recv())
            return True
        return not self._present

    def _answer(self, kind: int, rank: int, tally: Tally, stop_reason: str | None) -> None:
        self._tallies[rank] = tally
        if stop_reason:
            self._stop.request(stop_reason)
        if kind == _WANTS_WORK:
            self._world.comm.send((_BATCH, self._take()), rank, _TAG)
        elif kind == _LEAVES:
            self._present.discard(rank)
            self._world.comm.send((_GOODBYE, None), rank, _TAG)

    def _take(self) -> list[Task]:
        with self._lock:
            return [] if self._stop.reason else self._queue.take(self._world.size)

    def _show(self) -> None:
        self._next_display = time.monotonic() + _DISPLAY_SECONDS
        self._display(Tally(*map(sum, zip(*self._tallies, strict=True))), self._queue.total_cost)

    def next_batch(self, tally: Tally) -> list[Task]:
        self.report(tally)
        return self._take()

    def report(self, tally: Tally) -> None:
        self._tallies[0] = tally

    def listen(self) -> None:
        """Rank 0 shares its StopRequest with the master."""

    def leave(self, tally: Tally) -> None:
        self.report(tally)
        self._present.discard(0)


class RemoteLink:
    def __init__(self, world: World, stop: StopRequest) -> None:
        self._world, self._stop = world, stop
        self._replies: dict[int, list[Task]] = {}

    def next_batch(self, tally: Tally) -> list[Task]:
        return self._ask(_WANTS_WORK, tally, _BATCH)

    def report(self, tally: Tally) -> None:
        self._send(_REPORTS, tally)

    def leave(self, tally: Tally) -> None:
        self._ask(_LEAVES, tally, _GOODBYE)  # which also takes in any stop still on its way

    def listen(self) -> None:
        while message := self._world.comm.improbe(0, _TAG):
            kind, content = message.recv()
            if kind == _STOP:
                self._stop.request(content)
            else:
                self._replies[kind] = content

    def _send(self, kind: int, tally: Tally) -> None:
        self._world.comm.send((kind, self._world.rank, tally, self._stop.reason), 0, _TAG)

    def _ask(self, kind: int, tally: Tally, reply: int) -> list[Task]:
        def has_reply() -> bool:
            self.listen()
            return reply in self._replies

        self._send(kind, tally)
        wait_until(has_reply)
        return self._replies.pop(reply)
