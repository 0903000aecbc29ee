"""The numbers that sum up one mode of a field."""

import math

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.grid import Grid

UNITS = {
    "peak_power": "W",
    "peak_time": "s",
    "energy": "J",
    "centroid": "s",
    "rms_width": "s",
    "fwhm": "s",
    "spectral_centroid": "Hz",
    "spectral_width": "Hz",
}


def measure(field: ComplexArray, grid: Grid, wavelength: float) -> list[float]:
    """The measures in the order of UNITS. A dark mode has no position or width: those are NaN."""
    power, time = field.real**2 + field.imag**2, grid.time
    peak = int(power.argmax())
    if not power[peak] > 0:
        return [0.0, math.nan, 0.0, *[math.nan] * 5]
    return [
        float(power[peak]),
        float(time[peak]),
        float(power.sum()) * grid.dt,
        *_mean_and_spread(time, power),
        full_width(time, power),
        *_mean_and_spread(grid.frequency(wavelength), grid.spectral_density(field)),
    ]


def full_width(axis: RealArray, power: RealArray) -> float:
    """The distance between the outermost crossings of half the peak; NaN if the power does not fall that far."""
    half = power.max() / 2
    above = np.flatnonzero(power >= half)
    first, last = above[0], above[-1]
    if first == 0 or last == len(power) - 1:
        return math.nan

    def crossing(inner: int, outer: int) -> float:
        return axis[inner] + (axis[outer] - axis[inner]) * (power[inner] - half) / (power[inner] - power[outer])

    return float(crossing(last, last + 1) - crossing(first, first - 1))


def _mean_and_spread(axis: RealArray, weights: RealArray) -> tuple[float, float]:
    weights = weights / weights.sum()
    mean = float((weights * axis).sum())
    return mean, math.sqrt((weights * (axis - mean) ** 2).sum())
