"""Envelopes given as samples: moving them to another grid, and how much of them that grid misses."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.grid import Grid

_SHARP_EDGE = 0.4  # of the peak amplitude, from one sample to the next
_OVERSAMPLING = 8
_MOST_POINTS = 2**22


def resample(samples: Curve, time: RealArray) -> ComplexArray:
    """The envelope at `time`; zero outside the samples."""
    slack = 1e-6 * (samples.x[1] - samples.x[0])
    inside = (time >= samples.x[0] - slack) & (time <= samples.x[-1] + slack)
    field = np.zeros(len(time), complex)
    field[inside] = _interpolant(samples)(time[inside])
    return field


def resample_periodic(samples: Curve, time: RealArray, period: float) -> ComplexArray:
    """The same for samples of one period."""
    return _interpolant(_three_periods(samples, period))(samples.x[0] + (time - samples.x[0]) % period)


@lru_cache(maxsize=2)
def _three_periods(samples: Curve, period: float) -> Curve:
    return Curve(np.concatenate([samples.x + count * period for count in (-1, 0, 1)]), np.tile(samples.y, 3))


@lru_cache(maxsize=2)
def _interpolant(samples: Curve) -> Callable[[RealArray], ComplexArray]:
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    time, field, count = samples.x, samples.y, len(samples.x)
    if np.abs(np.diff(np.abs(field))).max() > _SHARP_EDGE * np.abs(field).max():
        parts = PchipInterpolator(time, np.column_stack((field.real, field.imag)))  # anything smoother would ring
        return lambda at: parts(at) @ np.array([1, 1j])
    step = (time[-1] - time[0]) / (count - 1)
    if np.abs(time - time[0] - step * np.arange(count)).max() > 1e-3 * step or count * _OVERSAMPLING > _MOST_POINTS:
        return make_interp_spline(time, field, k=min(3, count - 1))
    # A spline alone would damp the light far from the carrier, so even samples are first refined by their spectrum.
    spectrum = np.zeros(count * _OVERSAMPLING, complex)
    spectrum[np.fft.fftfreq(count, 1 / count).round().astype(int)] = np.fft.fft(field)
    fine_time = time[0] + np.arange(len(spectrum)) * step / _OVERSAMPLING
    return make_interp_spline(fine_time, np.fft.ifft(spectrum) * _OVERSAMPLING, k=5)


@lru_cache(maxsize=16)
def extent(samples: Curve, missed: float) -> tuple[float, float, float]:
    """The first and last time, and the highest detuning in Hz, that hold all but `missed` of the energy."""
    span = samples.x[-1] - samples.x[0]
    count = min(round(span / np.median(np.diff(samples.x))) + 1, _MOST_POINTS)
    time = np.linspace(samples.x[0], samples.x[-1], count)
    field = resample(samples, time)
    energy = np.cumsum(np.abs(field) ** 2)
    first, last = time[np.searchsorted(energy, np.array([missed / 2, 1 - missed / 2]) * energy[-1])]
    detuning = np.abs(np.fft.fftfreq(count, time[1] - time[0]))
    outwards = np.argsort(detuning)
    energy = np.cumsum(np.abs(np.fft.fft(field)[outwards]) ** 2)
    return float(first), float(last), float(detuning[outwards][np.searchsorted(energy, (1 - missed) * energy[-1])])


def grid_to_hold(samples: Curve, centres: list[float], missed: float) -> Grid:
    """The smallest grid that misses no more than `missed` of the energy in time, and likewise in frequency."""
    first, last, detuning = extent(samples, missed)
    window = 2 * max(-(first + min(centres)), last + max(centres))
    return Grid(window, max(int(2 * detuning * window), 1))
