"""Working in somebody else's process: its settings must not change our answers, and must be as they were afterwards."""

import csv
import ctypes
import importlib.util
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from itertools import product
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
CALLER = 3  # the stacklevel of a warning from an isolated function

_BUFFER_SIZE = 8192  # NumPy's default; it sets the order of some sums
_CSV_FIELD_SIZE = 131072  # Python's default
_SIGACTION_BYTES = 512  # more than the C structure has on any system


def isolated(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """For what a user calls, if it computes or reads."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with np.errstate(all="warn", under="ignore"), np.printoptions(legacy=False), _process_wide:
            np.setbufsize(_BUFFER_SIZE)  # errstate puts it back
            return function(*arguments, **keywords)

    return call


class IsolatedSequence(Sequence[Value]):
    """Of items that are computed when they are asked for."""

    def __init__(self, items: Sequence[Value]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    @isolated
    def __getitem__(self, index: Any) -> Any:
        return self._items[index]


@contextmanager
def same_signal_actions(numbers: Iterable[int]) -> Iterator[None]:
    """Python puts back only its own handlers, and not those set from C, such as faulthandler's."""
    sigaction, is_main = ctypes.CDLL(None).sigaction, threading.current_thread() is threading.main_thread()
    actions = {number: ctypes.create_string_buffer(_SIGACTION_BYTES) for number in numbers if is_main}
    for number, action in actions.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)


@contextmanager
def same_cores() -> Iterator[None]:
    """Undo any change to the cores on which this thread may run."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        yield
    finally:
        if cores and cores != os.sched_getaffinity(0):
            with suppress(OSError):
                os.sched_setaffinity(0, cores)


class _ProcessWide:
    """Settings that all threads share. The first call to begin sets them, and the last to end puts them back."""

    def __init__(self) -> None:
        self._lock, self._undo = threading.RLock(), ExitStack()
        self._callers: list[int] = []
        os.register_at_fork(before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._forked)

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                for get_threads, set_threads in _blas_controls():  # their number sets the order of long sums
                    if (threads := get_threads()) != 1:
                        self._undo.callback(set_threads, threads)
                        set_threads(1)
                if csv.field_size_limit() < _CSV_FIELD_SIZE:
                    self._undo.callback(csv.field_size_limit, csv.field_size_limit(_CSV_FIELD_SIZE))
            self._callers.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers.remove(threading.get_ident())
            self._restore_if_idle()

    def _forked(self) -> None:
        self._callers = [each for each in self._callers if each == threading.get_ident()]
        self._restore_if_idle()
        self._lock.release()

    def _restore_if_idle(self) -> None:
        if not self._callers:
            self._undo.close()


_process_wide = _ProcessWide()


@cache
def _blas_controls() -> list[tuple[Any, Any]]:
    """What gets and sets the threads of NumPy's and SciPy's OpenBLAS. Importing SciPy for this would take too long."""
    controls = []
    for package, module in (("numpy", "_umath_linalg"), ("scipy", "cython_blas")):
        found = importlib.util.find_spec(package)
        for path in Path(str(found and found.origin)).with_name("linalg").glob(f"{module}.*so"):
            with suppress(OSError):
                library = ctypes.CDLL(str(path))
                for prefix, suffix in product(("scipy_", ""), ("64_", "")):
                    if hasattr(library, name := f"{prefix}openblas_get_num_threads{suffix}"):
                        controls.append((library[name], library[name.replace("_get_", "_set_")]))
    return controls
