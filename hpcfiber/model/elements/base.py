"""What every lumped element offers. The job parser, the results file and the solver know no more of it than this."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.grid import Grid


class Parameter(NamedTuple):
    """`name` is the key in job files and results files, and the element's field, which has a value for each mode."""

    name: str
    unit: str  # in SI, as `job.values.units` spells it
    neutral: float  # the value at which it does nothing, and the default
    least: float = -math.inf
    positive: bool = False


@dataclass(frozen=True)
class Element(ABC):
    kind: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]  # giving the first one in a job puts the element there

    @abstractmethod
    def apply(self, spectrum: ComplexArray, grid: Grid) -> None:
        """Change the FFT of the field, [mode, bin], in place. The solver then adds the noise of `added_photons`."""

    def transmission(self, mode: int) -> float:
        """The factor on the power at the carrier."""
        return 1.0

    def added_photons(self, mode: int) -> float:
        """The mean number of noise photons that it adds to each bin."""
        return 0.0
