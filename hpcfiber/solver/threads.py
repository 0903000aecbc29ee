"""Threads that share the points of one case."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

_LEAST_SHARE = 32768  # points; on fewer, waking a thread costs as much as it saves


class ThreadGroup:
    def __init__(self, points: int, threads: int) -> None:
        self.size = max(1, min(threads, points // _LEAST_SHARE))
        self._points = points
        edges = [points * part // self.size for part in range(self.size + 1)]
        self._shares = list(pairwise(edges))

    def run(self, kernel: Callable[..., None], *arguments: object) -> None:
        """Call `kernel(*arguments, start, stop)` for ranges that cover the points."""
        if self.size == 1:
            kernel(*arguments, 0, self._points)
            return
        others = [_pool(self.size - 1).submit(kernel, *arguments, *share) for share in self._shares[1:]]
        kernel(*arguments, *self._shares[0])
        for other in others:
            other.result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)
