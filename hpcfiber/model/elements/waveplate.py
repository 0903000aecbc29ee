"""A waveplate with its slow axis at `angle`, and the same retardance at every wavelength."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.elements.jones import JonesElement
from hpcfiber.model.parameters import key


@dataclass(frozen=True)
class Waveplate(JonesElement):
    kind = "waveplate"

    retardance: tuple[float, ...] = key("rad", None)

    def fault(self) -> str | None:
        if None in self.retardance:
            return 'it needs a retardance, such as "90 deg" for a quarter wave'
        return super().fault()

    @property
    def matrix(self) -> ComplexArray:
        return self.to_own_axes.T * np.exp(np.array([0.5j, -0.5j]) * self.retardance[0]) @ self.to_own_axes
