"""One more key of a released element."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.elements.dispersion import LumpedDispersion
from hpcfiber.model.parameters import key


@dataclass(frozen=True)
class WithFourthOrder(LumpedDispersion):
    fod: tuple = key("s^4")

    def response(self, mode, detuning):
        return super().response(mode, detuning) * np.exp(1j * self.fod[mode] * detuning**4 / 24)
