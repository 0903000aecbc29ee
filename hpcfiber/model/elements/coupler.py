"""A coupler that passes part of the power on, and lets the rest out."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.base import SHARE, Element, Parameter
from hpcfiber.model.grid import Grid


@dataclass(frozen=True)
class Coupler(Element):
    kind = "coupler"
    parameters = (Parameter("transmission", SHARE, 1.0, positive=True),)
    reports = "energy", "J"
    has_output = True

    transmission: tuple[float, ...]

    def apply(self, spectrum: ComplexArray, grid: Grid) -> ComplexArray:
        passed = np.array(self.transmission)[:, np.newaxis]
        leaving = spectrum * np.sqrt(1 - passed)
        spectrum *= np.sqrt(passed)
        return leaving

    def report(self, reading: np.ndarray, grid: Grid) -> RealArray:
        return (np.abs(reading) ** 2).sum(axis=1) * grid.dt / grid.points

    def largest_transmission(self, mode: int) -> float:
        return self.transmission[mode]
