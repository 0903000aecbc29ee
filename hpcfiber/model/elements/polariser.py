"""A polariser that passes the light along `angle`, and lets the rest out."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.base import Outlet
from hpcfiber.model.elements.jones import ANGLE, JonesElement
from hpcfiber.model.grid import Grid


@dataclass(frozen=True)
class Polariser(Outlet, JonesElement):
    kind = "polariser"
    parameters = (ANGLE,)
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
        return leaving
