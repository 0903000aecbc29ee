"""A model of gain with a law of saturation of its own."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.fiber.gains.base import GAIN, Gain
from hpcfiber.model.parameters import Form, Needs, key


@dataclass(frozen=True)
class KneeGain(Gain):
    kind, saturates = "knee", True

    weak_gain: float = key(Form.GAIN, least=0, says=GAIN)
    knee_energy: float = key("J", 1e-12, positive=True, needs=Needs(("weak_gain",)))

    @property
    def peak(self):
        return self.weak_gain

    def spectrum(self, wavelength, detuning):
        return np.full(np.shape(detuning), self.weak_gain)

    def saturated(self, weak, energies):
        return weak / (1 + (energies.sum() / self.knee_energy) ** 2)
