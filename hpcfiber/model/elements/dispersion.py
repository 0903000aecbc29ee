"""Lumped dispersion, such as a pair of gratings or a chirped mirror."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.base import LinearElement, Parameter


@dataclass(frozen=True)
class LumpedDispersion(LinearElement):
    kind = "dispersion"
    parameters = (Parameter("gdd", "s^2", 0.0), Parameter("tod", "s^3", 0.0))

    gdd: tuple[float, ...]
    tod: tuple[float, ...]

    def response(self, mode: int, detuning: RealArray) -> ComplexArray:
        return np.exp(1j * detuning**2 * (self.gdd[mode] / 2 + self.tod[mode] / 6 * detuning))
