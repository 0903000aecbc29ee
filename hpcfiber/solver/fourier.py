"""Unnormalised transforms that allocate nothing: FFTW's, or SciPy's where pyFFTW cannot be imported."""

import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver import cache

try:
    import pyfftw
except ImportError:
    pyfftw = None

_ALIGNMENT = 64
_PLANNING_SECONDS = 5.0  # planning cannot be interrupted, and a run must stop within seconds
_PLANNER = threading.Lock()


def library() -> str:
    return f"FFTW through pyFFTW {pyfftw.__version__}" if pyfftw else "scipy.fft"


def aligned(shape: tuple[int, ...], dtype: type = complex) -> np.ndarray:
    """Zeros that start on a cache line. Only such arrays, and their rows, may be transformed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -raw.__array_interface__["data"][0] % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


class Transforms:
    """The transforms of one length. `expected` is how many there will be, which sets the effort spent on planning."""

    def __init__(self, points: int, expected: float, threads: int = 1) -> None:
        worth_measuring = points >= 1024 and expected >= (100 if points <= 16384 else 2000)
        # A plan holds the arrays that it last ran on, so threads cannot share one.
        self._key = points, worth_measuring, threads, threading.get_ident()
        self._forward, self._backward = _plans(False, *self._key)

    def forward(self, rows: ComplexArray) -> None:
        """In place, each row of [mode, point]."""
        for mode in range(len(rows)):
            _run(self._forward, rows[mode])

    def backward(self, rows: ComplexArray) -> None:
        for mode in range(len(rows)):
            _run(self._backward, rows[mode])

    def filter_real(self, signal: RealArray, response: ComplexArray, scratch: ComplexArray) -> None:
        """Multiply the half spectrum of a real signal by `response`, in place."""
        forward, backward = _plans(True, *self._key)
        forward.update_arrays(signal, scratch)
        forward.execute()
        scratch *= response
        backward.update_arrays(scratch, signal)
        backward.execute()


def _run(plan: Any, row: ComplexArray) -> None:
    plan.update_arrays(row, row)
    plan.execute()


@lru_cache(maxsize=4)
def _plans(real: bool, points: int, measure: bool, threads: int, _thread: int) -> tuple[Any, Any]:
    if pyfftw is None:
        names = ("rfft", "irfft") if real else ("fft", "ifft")
        return _ScipyPlan(names[0], "backward", threads), _ScipyPlan(names[1], "forward", threads)
    # Measured plans differ from run to run, and so would the round-off. Keeping the first one in the cache, and
    # planning with no other wisdom, gives every rank and every run the same bits.
    with _PLANNER:
        callers_wisdom = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
        try:
            if not measure:
                return _fftw_pair(real, points, threads, "FFTW_ESTIMATE")
            kept = cache.machine_folder() / f"fftw-{pyfftw.__version__}-{'rc'[not real]}{points}-{threads}.wisdom"
            with cache.made_once(kept) as is_ours:
                if not is_ours:
                    pyfftw.import_wisdom((kept.read_bytes(), b"", b""))
                plans = _fftw_pair(real, points, threads, "FFTW_MEASURE")
                if is_ours:
                    cache.store(kept, pyfftw.export_wisdom()[0])
                return plans
        finally:
            pyfftw.import_wisdom(callers_wisdom)


def _fftw_pair(real: bool, points: int, threads: int, effort: str) -> tuple[Any, Any]:
    signal = aligned((points,), float if real else complex)
    spectrum = aligned((points // 2 + 1,)) if real else signal
    options = {"flags": (effort,), "threads": threads, "planning_timelimit": _PLANNING_SECONDS}
    return pyfftw.FFTW(signal, spectrum, **options), pyfftw.FFTW(spectrum, signal, direction="FFTW_BACKWARD", **options)


class _ScipyPlan:
    """The two methods of a pyFFTW plan that are used here."""

    def __init__(self, name: str, norm: str, threads: int) -> None:
        import scipy.fft

        self._transform, self._norm, self._threads = getattr(scipy.fft, name), norm, threads

    def update_arrays(self, source: np.ndarray, target: np.ndarray) -> None:
        self._source, self._target = source, target

    def execute(self) -> None:
        self._target[:] = self._transform(self._source, norm=self._norm, overwrite_x=True, workers=self._threads)
