"""A turn of the axes, as at a splice. The modes of all that follows lie at `angle` to those before."""

from dataclasses import dataclass

from hpcfiber.model.constants import RealArray
from hpcfiber.model.elements.jones import JonesElement


@dataclass(frozen=True)
class Rotation(JonesElement):
    kind = "rotation"

    @property
    def matrix(self) -> RealArray:
        return self.to_own_axes
