"""An element with a line of its own, through which it sends light in either direction. So the line is a tree."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.elements import Element
from hpcfiber.model.fiber.parts import Fiber
from hpcfiber.model.grid import Grid

Cross = Callable[[Fiber, ComplexArray], ComplexArray]  # from the spectrum that enters a line to the one that leaves


@dataclass(frozen=True)
class Branch(Element):
    """A job gives its line as [[fiber.segment.segment]] tables."""

    has_line, is_flat = True, False

    line: Fiber = field(kw_only=True)

    @abstractmethod
    def through(self, spectrum: ComplexArray, cross: Cross) -> ComplexArray:
        """The spectrum that it passes on."""

    def apply(self, spectrum: ComplexArray, grid: Grid, /) -> np.ndarray | None:
        raise NotImplementedError("only the solver can cross its line")

    def fault(self) -> str | None:
        """Each crossing is solved alone, so nothing in the line may remember another."""
        line = self.line
        is_random = line.adds_noise or any(each.coupling.pmd for each in line.segments)
        if line.saturates or is_random or any(each.acts_on_polarisation or each.reports for each in line.elements):
            return "its segments can have no gain that saturates, noise, PMD, outlet or element for the polarisation"
        return None


def lines_of(fiber: Fiber) -> list[Fiber]:
    """The fiber, and the lines of all its branches."""
    return [fiber, *(line for each in fiber.elements if isinstance(each, Branch) for line in lines_of(each.line))]
