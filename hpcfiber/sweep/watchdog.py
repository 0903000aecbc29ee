"""A time limit on every wait for another rank or for the storage, kept by a thread in each rank.

A rank may rightly compute for days, so the limit is on silence: rank 0 and each other rank exchange heartbeats.
"""

import faulthandler
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from hpcfiber.errors import InputError
from hpcfiber.sweep.messages import Messenger, poll
from hpcfiber.sweep.signals import RESUMABLE, StopRequest

LIMIT_VARIABLE = "HPCFIBER_WAIT_LIMIT"
_TAG = 2  # the master's is 1
_BEAT, _FAREWELL = range(2)


def wait_limit() -> float:
    """In seconds."""
    text = os.environ.get(LIMIT_VARIABLE) or "600"
    if not text.isdecimal() or not 0 < int(text) < 2**31 - 1:
        raise InputError(f'{LIMIT_VARIABLE} is "{text}"; give a whole number of seconds, like 1800.')
    return float(text)


def arm_alarm() -> None:
    """End the process after the limit, and show the call that it is in. For calls that block every thread."""
    with suppress(OSError, ValueError):
        faulthandler.dump_traceback_later(wait_limit(), file=2)
    signal.alarm(int(wait_limit()) + 1)


@contextmanager
def under_alarm() -> Iterator[None]:
    callers_alarm = signal.getitimer(signal.ITIMER_REAL)
    arm_alarm()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *callers_alarm)
        faulthandler.cancel_dump_traceback_later()


class Limited:
    """A reusable context for an operation that must end within the limit. `lock` is held meanwhile."""

    def __init__(self, watchdog: "Watchdog", awaited: str, lock: AbstractContextManager | None = None) -> None:
        self._watchdog, self._awaited, self._lock = watchdog, awaited, lock or nullcontext()

    def __enter__(self) -> None:
        self._watchdog.operations[threading.get_ident()] = self._awaited, self._watchdog.clock
        self._lock.__enter__()

    def __exit__(self, *_: object) -> None:
        self._lock.__exit__(None, None, None)
        self._watchdog.operations.pop(threading.get_ident(), None)


class Watchdog:
    """Does nothing until it is started. `guard` deals with an error in its thread, and `abort` ends all ranks."""

    def __init__(
        self, world: Messenger, guard: Callable[[], AbstractContextManager], abort: Callable[[int], None]
    ) -> None:
        self._world, self._guard, self._abort = world, guard, abort
        self.clock = 0.0  # s; it stands still while the process is suspended
        self.operations: dict[int, tuple[str, float]] = {}  # what each thread awaits under the limit, and since when
        self._awaited: str | None = None  # from ranks, which may take as long as they show life
        self._heard: dict[int, float] = {}
        self._is_ended = threading.Event()
        self._thread: threading.Thread | None = None
        self._next_beat = 0.0
        self._stop_seen = math.inf

    def start(self, stop: StopRequest, say: Callable[[str], None]) -> None:
        world = self._world
        self._stop, self._say, self._limit = stop, say, wait_limit()
        self._peers = ([0] if world.rank else list(range(1, world.size))) if world.allows_threads else []
        self._heard = dict.fromkeys(self._peers, 0.0)
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def wait_until(self, is_ready: Callable[[], object], awaited: str, longest_nap: float = 1e-3) -> None:
        """For the main thread. The wait is bounded, and `awaited` is named if it is given up."""
        self._awaited = awaited
        poll(is_ready, longest_nap)
        self._awaited = None

    def end(self) -> None:
        """Collective. It takes in the last heartbeats, since MPI must not be left with messages on their way."""
        if not self._thread:
            return
        with self._world.mpi_lock:
            self._next_beat = math.inf
            self._send(_FAREWELL)
        self.wait_until(lambda: not self._exchange(), "the other ranks to end", longest_nap=5e-3)
        self._is_ended.set()
        self._thread.join()

    def _watch(self) -> None:
        tick, has_warned = min(self._limit / 20, 1.0), False
        while not self._is_ended.wait(tick):
            self.clock += tick
            with self._guard():
                self._exchange()
            waited, awaited = self._longest_wait()
            if waited >= self._limit:
                self._give_up(f"Rank {self._world.rank} waited {self._limit:.0f} s for {awaited}, and gave up.")
            elif waited >= self._limit / 4 and not has_warned and self._world.rank < 2:
                self._say(f"Rank {self._world.rank} is waiting for {awaited}, for up to {self._limit:.0f} s.")
            has_warned = waited >= self._limit / 4

    def _exchange(self) -> bool:
        """Send and take in the heartbeats that are due, and return whether any peer is still there."""
        if self._heard and self._world.mpi_lock.acquire(timeout=0.1):
            try:
                if self.clock >= self._next_beat:
                    self._next_beat = self.clock + self._limit / 20
                    self._send(_BEAT)
                while message := self._world.receive(_TAG):
                    rank, kind = message
                    self._heard[rank] = self.clock
                    if kind == _FAREWELL:
                        del self._heard[rank]
            finally:
                self._world.mpi_lock.release()
        return bool(self._heard)

    def _send(self, kind: int) -> None:
        for peer in self._peers:
            self._world.post((self._world.rank, kind), peer, _TAG)

    def _longest_wait(self) -> tuple[float, str]:
        waits = [(self.clock, "")]
        if operation := min(self.operations.copy().values(), key=lambda each: each[1], default=None):
            waits.append((operation[1], operation[0]))
        if heard := self._heard.copy():
            rank = min(heard, key=heard.__getitem__)
            waits.append((heard[rank], f"a sign of life from rank {rank} on {self._world.hosts[rank]}"))
        if self._stop.reason:
            self._stop_seen = min(self._stop_seen, self.clock)
            waits.append((self._stop_seen, self._awaited or "its own work to stop"))
        # A blocked operation also holds up the heartbeats, and is then the cause.
        since, awaited = min(waits)
        if operation and self.clock - operation[1] > (self.clock - since) / 2:
            awaited = operation[0]
        return self.clock - since, awaited

    def _give_up(self, reason: str) -> None:
        """Let the ranks that still can save their work, and then end them all."""
        self._stop.request(reason)
        if self._world.rank < 2 or self.operations:
            advice = f"Finished cases are kept; run the same command to continue. {LIMIT_VARIABLE} sets the limit."
            self._say(f"hpcfiber: {reason} {advice}")
        if not self._is_ended.wait(max(self._limit / 10, 5.0)):
            self._abort(RESUMABLE)
