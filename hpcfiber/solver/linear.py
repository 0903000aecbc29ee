"""The linear step: dispersion and loss, integrated exactly over any stretch of the fiber."""

import numpy as np

from hpcfiber.model import tabulated
from hpcfiber.model.constants import ComplexArray, RealArray, angular_frequency
from hpcfiber.model.fiber import Medium
from hpcfiber.model.grid import Grid
from hpcfiber.model.line import Line
from hpcfiber.solver.fourier import aligned
from hpcfiber.solver.kernels import pointwise

_KEPT_FACTORS = 5  # enough for the nodes of a Runge-Kutta step; each is as large as the field
_NO_LOSS = np.empty(0)


class Dispersion:
    """The phase and the loss that a stretch of the line gives each detuning."""

    def __init__(self, line: Line, detuning: RealArray) -> None:
        self._line = line
        self._detuning = detuning
        self._phase = np.empty(len(detuning))
        self._has_tables = any(medium.dispersion_table or medium.loss_table for medium in line.fiber.media)
        self._rates: dict[tuple, tuple[RealArray, RealArray]] = {}
        if self._has_tables:
            self._loss, self._term = np.empty((2, len(detuning)))

    def over(self, z: float, length: float, integrals: RealArray, mode: int) -> tuple[RealArray, RealArray]:
        """The phase, and the tabulated part of the loss (empty without tables). The arrays are reused."""
        pointwise.taylor_phase(integrals[mode], self._detuning, self._phase)
        if not self._has_tables:
            return self._phase, _NO_LOSS
        self._loss[:] = 0.0
        for index, first, last, times in self._line.shares(z, length):
            segment = self._line.segments[index].segment
            for total, rate in zip((self._phase, self._loss), self._table_rates(segment.media[mode]), strict=True):
                total += np.multiply(rate, times * (last - first) * segment.length, out=self._term)
        return self._phase, self._loss

    def _table_rates(self, medium: Medium) -> tuple[RealArray, RealArray]:
        key = medium.wavelength, medium.beta2_table, medium.index_table, medium.loss_table
        if key not in self._rates:
            carrier, table = angular_frequency(medium.wavelength), medium.dispersion_table
            zero = np.zeros(1)
            self._rates[key] = (
                tabulated.phase_rate(table, bool(medium.index_table), carrier, self._detuning) if table else zero,
                tabulated.held(medium.loss_table, carrier + self._detuning) if medium.loss_table else zero,
            )
        return self._rates[key]


class LinearStep:
    def __init__(self, line: Line, grid: Grid, modes: int) -> None:
        self._line = line
        self._shape = modes, grid.points
        self._dispersion = Dispersion(line, grid.detuning)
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
            integrals = self._line.integral(z, length)
            for mode, row in enumerate(factor):
                pointwise.linear_factor(integrals[mode], *self._dispersion.over(z, length, integrals, mode), row)
        self._kept[z, length] = factor
        return factor
