"""What measures are computed from. Whatever several of them need is worked out once."""

import math
from functools import cached_property

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.grid import Grid


class Distribution:
    """Power over time, or spectral density over frequency."""

    def __init__(self, axis: RealArray, density: RealArray) -> None:
        self.axis, self.density = axis, density
        self.peak_index = int(density.argmax())
        self.peak, self.total = float(density[self.peak_index]), float(density.sum())

    @cached_property
    def mean_and_spread(self) -> tuple[float, float]:
        weights = self.density / self.total
        mean = float((weights * self.axis).sum())
        return mean, math.sqrt((weights * (self.axis - mean) ** 2).sum())

    @property
    def full_width(self) -> float:
        """The distance between the outermost crossings of half the peak; NaN if the density does not fall that far."""
        axis, density, half = self.axis, self.density, self.peak / 2
        above = np.flatnonzero(density >= half)
        first, last = above[0], above[-1]
        if first == 0 or last == len(density) - 1:
            return math.nan

        def crossing(inner: int, outer: int) -> float:
            excess, fall = density[inner] - half, density[inner] - density[outer]
            return axis[inner] + (axis[outer] - axis[inner]) * excess / fall

        return float(crossing(last, last + 1) - crossing(first, first - 1))


class ModeField:
    def __init__(self, envelope: ComplexArray, grid: Grid, wavelength: float) -> None:
        self.envelope, self.grid, self.wavelength = envelope, grid, wavelength
        self.in_time = Distribution(grid.time, envelope.real**2 + envelope.imag**2)

    @cached_property
    def in_frequency(self) -> Distribution:
        return Distribution(self.grid.frequency(self.wavelength), self.grid.spectral_density(self.envelope))
