"""What every further nonlinear effect offers. It may be of any order in the field, and need conserve nothing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.grid import Grid
from hpcfiber.model.parameters import Part


@dataclass(frozen=True)
class Effect(Part, ABC):
    """Its keys stand in the fiber or in a segment. A medium has it if any of them is not neutral."""

    kind: ClassVar[str]  # its name in a results file and in messages

    @abstractmethod
    def slope(self, field: ComplexArray, mode: int, grid: Grid) -> ComplexArray:
        """What it adds to ∂A/∂z of that mode, from the field of all as [mode, time]."""

    @abstractmethod
    def rate(self, power: float) -> float:
        """Roughly |∂A/∂z|/|A| at this power, for choosing steps."""
