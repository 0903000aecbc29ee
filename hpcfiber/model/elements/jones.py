"""What the elements that act on the polarisation share. Their angles run from mode 1 towards mode 2."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.base import Element
from hpcfiber.model.grid import Grid
from hpcfiber.model.parameters import key


@dataclass(frozen=True)
class JonesElement(Element):
    acts_on_polarisation = True

    angle: tuple[float, ...] = key("rad")

    @property
    @abstractmethod
    def matrix(self) -> np.ndarray:
        """On the two modes, at every frequency."""

    @property
    def to_own_axes(self) -> RealArray:
        cosine, sine = math.cos(self.angle[0]), math.sin(self.angle[0])
        return np.array([[cosine, sine], [-sine, cosine]])

    def apply(self, spectrum: ComplexArray, grid: Grid) -> np.ndarray | None:
        spectrum[:] = self.matrix @ spectrum
        return None

    def fault(self) -> str | None:
        is_shared = all(len(set(getattr(self, each.field))) == 1 for each in self.declared())
        return None if is_shared else "it acts on both modes together, so give each of its keys one value"
