"""What every lumped element offers. The job parser, the results file and the solver know no more of it than this."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.grid import Grid


class Parameter(NamedTuple):
    """`name` is the key in job files and results files, and the element's field, which has a value for each mode."""

    name: str
    unit: str  # in SI, as `job.values.units` spells it
    neutral: float  # the value at which it does nothing, and the default
    least: float = -math.inf
    positive: bool = False


class Passage(Protocol):
    """One passage of the light through an element."""

    @property
    def grid(self) -> Grid: ...

    def noise(self, mode: int, photons: float) -> ComplexArray:
        """Circular Gaussian noise of this many photons in every bin, to add to a spectrum."""


@dataclass(frozen=True)
class Element(ABC):
    kind: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]  # giving the first one in a job puts the element there

    @abstractmethod
    def apply(self, spectrum: ComplexArray, passage: Passage) -> None:
        """Change the FFT of the field, [mode, bin], in place."""

    def transmission(self, mode: int) -> float:
        """The factor on the power at the carrier."""
        return 1.0

    def added_photons(self, mode: int) -> float:
        """The mean number of noise photons that it adds to each bin."""
        return 0.0

    @property
    def is_noisy(self) -> bool:
        return False
