"""A key of the fiber, for a term that is not cubic and has a unit that no other key has."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.fiber.effects.base import Effect
from hpcfiber.model.parameters import key


@dataclass(frozen=True)
class ThreePhotonAbsorption(Effect):
    kind = "three-photon absorption"

    three_photon_loss: float = key("1/(W^2 m)", least=0)

    def slope(self, field, mode, grid):
        return -self.three_photon_loss / 2 * np.abs(field[mode]) ** 4 * field[mode]

    def rate(self, power):
        return self.three_photon_loss * power**2
