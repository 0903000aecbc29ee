"""A polariser that passes the light along `angle`, and lets the rest out."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.base import Outlet
from hpcfiber.model.elements.jones import JonesElement
from hpcfiber.model.grid import Grid

_ROUND_OFF = 1e-10  # of the amplitude


@dataclass(frozen=True)
class Polariser(Outlet, JonesElement):
    kind = "polariser"
    is_flat = False

    @property
    def matrix(self) -> RealArray:
        return np.outer(self.to_own_axes[0], self.to_own_axes[0])

    @property
    def blocked(self) -> RealArray:
        return self.to_own_axes[1]

    def apply(self, spectrum: ComplexArray, grid: Grid) -> ComplexArray:
        leaving = np.outer(self.blocked, self.blocked @ spectrum)
        super().apply(spectrum, grid)
        if np.abs(spectrum).max() < _ROUND_OFF * np.abs(leaving).max():
            spectrum[:] = 0  # no grid would hold round-off, and no run would repeat it
        return leaving
