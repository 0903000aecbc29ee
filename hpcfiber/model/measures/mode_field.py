"""What measures are computed from. Whatever several of them need is worked out once."""

import copy
import math
from functools import cached_property

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.grid import Grid
from hpcfiber.model.measures.summit import crossing, summit

DEFAULT_LEVEL = 0.01  # −20 dB
_PADDING, _MOST_PADDED = 8, 2**16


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

    @cached_property
    def full_width(self) -> float:
        """The distance between the outermost crossings of half the peak; NaN if the density does not fall that far."""
        first, last = self.crossings(self.peak / 2)
        return last - first

    def crossings(self, level: float, in_decibels: bool = False) -> tuple[float, float]:
        """The outermost two, each NaN if the axis ends first. Wings are nearly straight lines `in_decibels`."""
        axis, density = self.axis, self.density
        above = (density >= level).nonzero()[0]

        def crossing(inner: int, outer: int) -> float:
            if not 0 <= outer < len(density):
                return math.nan
            if in_decibels and density[outer] > 0:
                excess, fall = math.log(density[inner] / level), math.log(density[inner] / density[outer])
            else:
                excess, fall = density[inner] - level, density[inner] - density[outer]
            return float(axis[inner] + (axis[outer] - axis[inner]) * excess / fall)

        return (crossing(above[0], above[0] - 1), crossing(above[-1], above[-1] + 1)) if len(above) else (math.nan,) * 2


class ModeField:
    """`delay` is the time at the middle of the envelope. If it `is_sparse`, peaks lie between samples."""

    def __init__(
        self, envelope: ComplexArray, grid: Grid, wavelength: float, delay: float = 0.0, is_sparse: bool = False
    ) -> None:
        self.is_sparse = is_sparse
        self.envelope, self.grid, self.wavelength, self.delay = envelope, grid, wavelength, delay
        self.in_time = Distribution(grid.time + delay if delay else grid.time, envelope.real**2 + envelope.imag**2)
        self.level = DEFAULT_LEVEL

    def at_level(self, level: float) -> "ModeField":
        other = copy.copy(self)
        other.level = level
        vars(other).pop("edges", None)
        return other

    @cached_property
    def bins(self) -> ComplexArray:
        return np.fft.fft(self.envelope)

    @cached_property
    def in_frequency(self) -> Distribution:
        density = np.abs(self.grid.ascending(self.bins) * self.grid.dt) ** 2
        return Distribution(self.grid.frequency(self.wavelength), density)

    @cached_property
    def in_fine_frequency(self) -> Distribution:
        """For crossings. A sparse field is padded with zeros, unless its light fills the window."""
        power, grid = self.in_time.density, self.grid
        factor = min(_PADDING, _MOST_PADDED // grid.points)
        if not self.is_sparse or factor < 2 or max(power[0], power[-1]) > 1e-4 * self.in_time.peak:
            return self.in_frequency
        padded = Grid(grid.window * factor, grid.points * factor)
        density = np.abs(padded.ascending(np.fft.fft(self.envelope, padded.points)) * grid.dt) ** 2
        return Distribution(padded.frequency(self.wavelength), density)

    @cached_property
    def full_width(self) -> float:
        """In time."""
        if not self.is_sparse:
            return self.in_time.full_width
        return self.width_at(self.summit[1] / 2)

    def width_at(self, height: float) -> float:
        """Between the outermost times at which the Fourier series has this power."""
        power = self.in_time.density
        above = np.flatnonzero(power >= height).tolist()
        if not above or above[0] == 0 or above[-1] == len(power) - 1:
            return math.nan
        level, ends = height * len(power) ** 2, ((above[0], above[0] - 1), (above[-1], above[-1] + 1))
        first, last = (crossing(self.bins, self.grid, level, *end, sum(end) / 2) for end in ends)
        return (last - first) * self.grid.dt

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which the spectrum crosses `level`."""
        low, high = self.in_fine_frequency.crossings(self.level * self.in_fine_frequency.peak, in_decibels=True)
        return low if low > 0 else math.nan, high if high > 0 else math.nan

    @cached_property
    def summit(self) -> tuple[float, float]:
        """The time and the power of the highest point of the field's Fourier series."""
        offset, power = summit(self.in_time.density, self.bins, self.grid)
        return float(self.in_time.axis[0] + offset), power
