"""A coupler that passes part of the power on, and lets the rest out."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.elements.base import Outlet
from hpcfiber.model.grid import Grid
from hpcfiber.model.parameters import Form, key


@dataclass(frozen=True)
class Coupler(Outlet):
    kind = "coupler"

    transmission: tuple[float, ...] = key(Form.SHARE, 1.0, positive=True)

    def apply(self, spectrum: ComplexArray, grid: Grid) -> ComplexArray:
        passed = np.array(self.transmission)[:, np.newaxis]
        leaving = spectrum * np.sqrt(1 - passed)
        spectrum *= np.sqrt(passed)
        return leaving

    def largest_transmission(self, mode: int) -> float:
        return self.transmission[mode]
