"""Threads that share the work of one case."""

import os
import threading
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

_LEAST_SHARE = 32768  # points; on fewer, waking a thread costs as much as it saves


class ThreadGroup:
    """`rows` is how many rows of the grid's size one call typically works on."""

    def __init__(self, points: int, threads: int, rows: int = 1) -> None:
        self.size = max(1, min(threads, points * rows // _LEAST_SHARE))
        self._points = points

    def run(self, kernel: Callable[..., None], *arguments: object) -> None:
        """Call `kernel(*arguments, start, stop)` for ranges that cover the points."""
        if self.size == 1:
            kernel(*arguments, 0, self._points)
        else:
            self.share(self._points, lambda _, start, stop: kernel(*arguments, start, stop))

    def share(self, count: int, work: Callable[[int, int, int], None]) -> None:
        """Call `work(thread, start, stop)` for ranges that cover the numbers below `count`."""
        size = self.size
        if size == 1:
            work(0, 0, count)
            return
        partners = [_Partner.take() for _ in range(size - 1)]
        for thread, partner in enumerate(partners, 1):
            partner.begin(partial(work, thread, count * thread // size, count * (thread + 1) // size))
        try:
            work(0, 0, count // size)
        finally:
            errors = [partner.end() for partner in partners]
        if error := next(filter(None, errors), None):
            raise error


class _Partner:
    """A thread to share work with. Locks keep the order, and a short wait before each mostly saves falling asleep."""

    _idle: ClassVar[list["_Partner"]] = []

    def __init__(self) -> None:
        from hpcfiber.solver.backend.kernels import waiting  # importing the transforms must not compile the kernels

        self._waiting = waiting
        self._has_work, self._is_done = threading.Lock(), threading.Lock()
        self._has_work.acquire()
        self._is_done.acquire()
        self._is_busy = np.zeros(1, bool)
        self._work: Callable[[], None] | None = None
        self._error: Exception | None = None
        threading.Thread(target=self._serve, daemon=True).start()

    @classmethod
    def take(cls) -> "_Partner":
        try:
            return cls._idle.pop()
        except IndexError:
            return cls()

    def begin(self, work: Callable[[], None]) -> None:
        self._work, self._error = work, None
        self._has_work.release()
        self._is_busy[0] = True

    def end(self) -> Exception | None:
        self._waiting.until_done(self._is_busy)
        self._is_done.acquire()
        error, self._work = self._error, None
        self._idle.append(self)
        return error

    def _serve(self) -> None:
        while self._has_work.acquire() and self._work:
            try:
                self._work()
            except Exception as error:
                self._error = error
            self._is_done.release()
            self._waiting.for_more_work(self._is_busy)


os.register_at_fork(after_in_child=_Partner._idle.clear)  # a child has none of these threads
