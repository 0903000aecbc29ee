"""FFTW's threads. Where they are OpenMP's, their number follows the calling thread's setting, and not the plan."""

import ctypes
import os
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")
_SOFT_PAUSE = 1  # ends the threads, and keeps the settings


class OpenMP:
    """The OpenMP, if any, that serves the shared library at `path`."""

    def __init__(self, path: str) -> None:
        # One that another package has loaded for the whole process takes the place of the library's own.
        self._runtimes = [each for each in map(ctypes.CDLL, (None, path)) if hasattr(each, "omp_set_num_threads")]
        self._has_lost_threads = False
        os.register_at_fork(before=self._end_threads, after_in_child=self._after_fork)

    def call(self, threads: int, work: Callable[[], Value]) -> Value:
        """Within `work`, a parallel region has this many threads. These settings belong to the calling thread."""
        before = [(each, each.omp_get_max_threads(), each.omp_get_dynamic()) for each in self._runtimes]
        try:
            for runtime in self._runtimes:
                runtime.omp_set_num_threads(1 if self._has_lost_threads else threads)
                runtime.omp_set_dynamic(0)
            return work()
        finally:
            for runtime, count, is_dynamic in before:
                runtime.omp_set_num_threads(count)
                runtime.omp_set_dynamic(is_dynamic)

    def _end_threads(self) -> None:
        """A child would wait for ever for threads that a fork does not copy. Both sides start new ones as needed."""
        for runtime in self._runtimes:
            if hasattr(runtime, "omp_pause_resource_all"):
                runtime.omp_pause_resource_all(_SOFT_PAUSE)

    def _after_fork(self) -> None:
        """An OpenMP before version 5 cannot end its threads."""
        self._has_lost_threads = not all(hasattr(each, "omp_pause_resource_all") for each in self._runtimes)
