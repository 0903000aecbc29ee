"""Threads that share the work of one case."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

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
        others = [
            _pool(size - 1).submit(work, thread, count * thread // size, count * (thread + 1) // size)
            for thread in range(1, size)
        ]
        work(0, 0, count // size)
        for other in others:
            other.result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)
