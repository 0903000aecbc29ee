"""The linear step: dispersion and loss, integrated exactly over any stretch of the fiber."""

import math

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.line import Line
from hpcfiber.model.fiber.parts import Medium
from hpcfiber.model.grid import Grid
from hpcfiber.solver.fourier import aligned
from hpcfiber.solver.kernels import pointwise

_KEPT_FACTORS = 5  # enough for the nodes of a Runge-Kutta step; each is as large as the field
_NO_LOSS = np.empty(0)


class LinearOperator:
    """The phase and the loss that a stretch of the line gives each detuning."""

    def __init__(self, line: Line, detuning: RealArray) -> None:
        self._line = line
        self._detuning = detuning
        self._phase = np.empty(len(detuning))
        self._has_tables = any(medium.dispersion.table or medium.loss.table for medium in line.fiber.media)
        self._rates: dict[tuple, tuple[RealArray, RealArray]] = {}
        if self._has_tables:
            self._loss, self._term = np.empty((2, len(detuning)))

    def over(self, z: float, length: float, betas: RealArray, mode: int) -> tuple[RealArray, RealArray]:
        """The phase, and the tabulated part of the loss (empty without tables). The arrays are reused.

        `betas` is the line's `dispersion_over` this stretch.
        """
        pointwise.taylor_phase(betas[mode], self._detuning, self._phase)
        if not self._has_tables:
            return self._phase, _NO_LOSS
        self._loss[:] = 0.0
        for each, crossed in self._line.lengths_crossed(z, length):
            for total, rate in zip((self._phase, self._loss), self._table_rates(each.segment.media[mode]), strict=True):
                total += np.multiply(rate, crossed, out=self._term)
        return self._phase, self._loss

    def _table_rates(self, medium: Medium) -> tuple[RealArray, RealArray]:
        dispersion, wavelength = medium.dispersion, medium.wavelength
        key = wavelength, dispersion.table, dispersion.table_is_index, medium.loss.table
        if key not in self._rates:
            phase = dispersion.tabulated_phase(wavelength, self._detuning)
            self._rates[key] = phase, medium.loss.tabulated(wavelength, self._detuning)
        return self._rates[key]


class LinearStep:
    def __init__(self, line: Line, grid: Grid, modes: int) -> None:
        self._line = line
        self._shape = modes, grid.points
        self._operator = LinearOperator(line, grid.detuning)
        self._kept: dict[tuple, ComplexArray] = {}  # the least recently used comes first

    def factor(self, z: float, length: float) -> ComplexArray:
        """What multiplies the spectrum from z to z + length. The array is valid for the next four calls."""
        segment = self._line.uniform_segment(z, length)
        return self._kept_factor(z, length) if segment is None else self.uniform_factor(segment, length)

    def uniform_factor(self, segment: int, length: float) -> ComplexArray:
        """The same for a stretch within a segment that has no taper, wherever in it that lies."""
        return self._kept_factor(self._line.start_of(segment), length)

    def forget(self) -> None:
        self._kept.clear()

    def _kept_factor(self, z: float, length: float) -> ComplexArray:
        factor = self._kept.pop((z, length), None)
        if factor is None:
            is_full = len(self._kept) == _KEPT_FACTORS
            factor = self._kept.pop(next(iter(self._kept))) if is_full else aligned(self._shape)
            betas, losses = self._line.dispersion_over(z, length), self._line.loss_over(z, length)
            for mode, row in enumerate(factor):
                pointwise.linear_factor(losses[mode], *self._operator.over(z, length, betas, mode), row)
        self._kept[z, length] = factor
        return factor


def largest_delay(line: Line, mode: int, detuning: RealArray, launched: RealArray | float = 0.0) -> float:
    """How far from T = 0 dispersion alone carries any of these evenly spaced detunings, from the phase `launched`."""
    length, operator, delay = line.fiber.length, LinearOperator(line, detuning), 0.0
    # In a periodic map the extremes lie at the ends of segments, in the first period or the last.
    ends = [line.start_of(segment) for segment in range(min(len(line.segments), 64))]
    last_period = (math.ceil(length / line.fiber.period) - 1) * line.fiber.period
    for z in {*ends, *(min(last_period + end, length) for end in ends), length}:
        phase, _ = operator.over(0.0, z, line.dispersion_over(0.0, z), mode)
        delay = max(delay, np.abs(np.diff(phase + launched)).max() / (detuning[1] - detuning[0]))
    return float(delay)
