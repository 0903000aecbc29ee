"""What every lumped element offers. The job parser, the results file and the solver know no more of it than this."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.grid import Grid

BANDWIDTH, WAVELENGTH, SHARE, TABLE = "bandwidth", "wavelength", "share", "table"  # each is written in its own ways


class Parameter(NamedTuple):
    """`name` is the key in job files and results files, and the element's field, which has a value for each mode."""

    name: str
    unit: str  # in SI, as `job.values.units` spells it; or one of the four above
    neutral: Any  # the default
    least: float = -math.inf
    most: float = math.inf
    positive: bool = False


@dataclass(frozen=True)
class Element(ABC):
    kind: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()  # a job must give one at least
    is_flat: ClassVar[bool] = True  # whether it passes exactly `largest_transmission` of the energy of any light
    is_in_time: ClassVar[bool] = False  # whether `apply` takes the field, and not its FFT
    is_inline: ClassVar[bool] = False  # whether its keys stand in a segment, the first of which puts it at the end
    reports: ClassVar[tuple[str, str] | None] = None  # the name and unit of the number that `report` gives
    has_output: ClassVar[bool] = False  # whether `apply` returns the spectrum of light that leaves

    carriers: tuple[float, ...] = field(default=(), kw_only=True)  # of the modes, in rad/s
    is_coherent: bool = field(default=False, kw_only=True)  # whether the modes are parts of one field

    @abstractmethod
    def apply(self, spectrum: ComplexArray, grid: Grid, /) -> np.ndarray | None:
        """Change the FFT of the field, [mode, bin], in place. The solver then adds the noise of `added_photons`."""

    def report(self, reading: np.ndarray, grid: Grid) -> RealArray:
        """For each mode, from what `apply` returned."""
        return reading

    def fault(self) -> str | None:
        """Why its parameters do not make an element, as a clause."""
        return None

    def largest_transmission(self, mode: int) -> float:
        """The factor on the power of whatever light it favours."""
        return 1.0

    def transmission_by_bin(self, mode: int, grid: Grid) -> RealArray | float:
        """For weak light."""
        return self.largest_transmission(mode)

    @property
    def blocked(self) -> RealArray | None:
        """The mixture of modes that it removes altogether, if any."""
        return None

    def added_photons(self, mode: int) -> float:
        """The mean number of noise photons that it adds to each bin."""
        return 0.0


class Outlet(Element):
    """One whose `apply` returns the spectrum of the light that leaves."""

    reports = "energy", "J"
    has_output = True

    def report(self, reading: np.ndarray, grid: Grid) -> RealArray:
        return (np.abs(reading) ** 2).sum(axis=1) * grid.dt / grid.points


class LinearElement(Element):
    @abstractmethod
    def response(self, mode: int, detuning: RealArray) -> np.ndarray:
        """The factor on the amplitude."""

    def apply(self, spectrum: ComplexArray, grid: Grid) -> None:
        spectrum *= _responses(self, grid)

    def transmission_by_bin(self, mode: int, grid: Grid) -> RealArray:
        return np.abs(_responses(self, grid)[mode]) ** 2


@lru_cache(maxsize=8)
def _responses(element: LinearElement, grid: Grid) -> ComplexArray:
    return np.array([element.response(mode, grid.detuning) for mode in range(len(element.carriers))], complex)
