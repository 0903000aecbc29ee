"""Envelopes given as samples: moving them to another grid, and how much of them that grid misses."""

from functools import lru_cache

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.grid import Grid
from hpcfiber.model.light.interpolation import interpolant

_MOST_POINTS = 2**22


def resample(samples: Curve, time: RealArray) -> ComplexArray:
    """The envelope at `time`; zero outside the samples."""
    slack = _rounding(samples)
    inside = (time >= samples.x[0] - slack) & (time <= samples.x[-1] + slack)
    field = np.zeros(len(time), complex)
    field[inside] = interpolant(samples)(time[inside])
    return field


@lru_cache(maxsize=16)
def _rounding(samples: Curve) -> float:
    """Of the times, which would otherwise put the first or the last just inside the grid's point for it."""
    steps = np.diff(samples.x)
    return float(max(1e-6 * steps[0], np.ptp(steps) * (np.ptp(steps) < 0.1 * steps[0])))


def resample_periodic(samples: Curve, time: RealArray, period: float) -> ComplexArray:
    """The same for samples of one period."""
    return interpolant(samples, period)(samples.x[0] + (time - samples.x[0]) % period)


def energy(samples: Curve, period: float = 0.0) -> float:
    """Each sample stands for the time around it."""
    time = samples.x
    widths = np.gradient(np.r_[time[-1] - period, time, time[0] + period])[1:-1] if period else np.gradient(time)
    return float(np.abs(samples.y) ** 2 @ widths)


@lru_cache(maxsize=16)
def extent(samples: Curve, missed: float) -> tuple[float, float, float]:
    """The first and last time, and the highest detuning in Hz, that hold all but `missed` of the energy."""
    span = samples.x[-1] - samples.x[0]
    count = min(round(span / np.median(np.diff(samples.x))) + 1, _MOST_POINTS)
    time = np.linspace(samples.x[0], samples.x[-1], count)
    field = resample(samples, time)
    held = np.cumsum(np.abs(field) ** 2)
    first, last = time[np.searchsorted(held, np.array([missed / 2, 1 - missed / 2]) * held[-1])]
    detuning = np.abs(np.fft.fftfreq(count, time[1] - time[0]))
    outwards = np.argsort(detuning)
    held = np.cumsum(np.abs(np.fft.fft(field)[outwards]) ** 2)
    return float(first), float(last), float(detuning[outwards][np.searchsorted(held, (1 - missed) * held[-1])])


def grid_to_hold(samples: Curve, centres: list[float], missed: float) -> Grid:
    """The smallest grid that misses no more than `missed` of the energy in time, and likewise in frequency."""
    first, last, detuning = extent(samples, missed)
    window = 2 * max(-(first + min(centres)), last + max(centres))
    return Grid(window, max(int(2 * detuning * window), 1))
