"""The attenuation α of one mode's power, in 1/m. Gain counts as a negative one, unless it saturates."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.gains.small_signal import Gain
from hpcfiber.model.fiber.profile import Profile, has_taper


@dataclass(frozen=True)
class Loss:
    rate: Profile = 0.0
    table: Curve | None = None  # over angular frequency
    gain: Gain | None = None

    @property
    def is_tapered(self) -> bool:
        return has_taper(self.rate)

    @property
    def saturates(self) -> bool:
        return bool(self.gain and self.gain.saturation_energy)

    @property
    def is_tabulated(self) -> bool:
        return bool(self.table or (self.gain and not self.saturates))

    def tabulated(self, wavelength: float, detuning: RealArray) -> RealArray:
        """The part that is applied bin by bin."""
        loss = self.table.interpolate(angular_frequency(wavelength) + detuning) if self.table else np.zeros(1)
        return loss - self.gain.spectrum(wavelength, detuning) if self.gain and not self.saturates else loss
