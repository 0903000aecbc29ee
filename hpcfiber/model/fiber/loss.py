"""The attenuation α of one mode's power, in 1/m. A negative one is distributed gain."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, has_taper


@dataclass(frozen=True)
class Loss:
    rate: Profile = 0.0
    table: Curve | None = None  # over angular frequency

    @property
    def is_tapered(self) -> bool:
        return has_taper(self.rate)

    def tabulated(self, wavelength: float, detuning: RealArray) -> RealArray:
        return self.table.interpolate(angular_frequency(wavelength) + detuning) if self.table else np.zeros(1)
