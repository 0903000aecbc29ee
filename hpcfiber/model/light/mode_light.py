"""The light launched into one mode: the sum of its pulses."""

import math
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray, angular_frequency
from hpcfiber.model.grid import Grid
from hpcfiber.model.light.pulse import Pulse


@dataclass(frozen=True)
class Light:
    wavelength: float  # of the mode's carrier
    pulses: tuple[Pulse, ...]

    @property
    def carrier(self) -> float:
        return angular_frequency(self.wavelength)

    @property
    def strongest(self) -> Pulse:
        """The pulse that stands for the mode in length scales and advice."""
        return max(self.pulses, key=lambda pulse: pulse.peak_power)

    @property
    def peak_power(self) -> float:
        """At most, which is where all the pulses meet in phase."""
        if len(self.pulses) == 1:
            return self.pulses[0].peak_power
        return sum(math.sqrt(pulse.peak_power) for pulse in self.pulses) ** 2

    @property
    def centres(self) -> list[float]:
        return [centre for pulse in self.pulses for centre in pulse.centres]

    @property
    def has_shot_noise(self) -> bool:
        return any(pulse.shot_noise for pulse in self.pulses)

    @property
    def has_loss_noise(self) -> bool:
        return any(pulse.loss_noise for pulse in self.pulses)

    @property
    def noise_photons(self) -> float:
        """In each bin, shot noise included."""
        return self.has_shot_noise + sum(pulse.noise_photons for pulse in self.pulses)

    @property
    def repetition_rate(self) -> float:
        return max((pulse.repetition_rate for pulse in self.pulses), default=0.0)

    def detuning_of(self, pulse: Pulse) -> float:
        """In rad/s above the carrier."""
        return angular_frequency(pulse.wavelength) - self.carrier

    def mixing_reach(self, order: int) -> float:
        """The largest detuning after `order` generations of four-wave mixing between the pulses."""
        detunings = [0.0, *map(self.detuning_of, self.pulses)]
        return max(map(abs, detunings)) + order * (max(detunings) - min(detunings))

    def is_periodic(self, grid: Grid) -> bool:
        return any(pulse.is_periodic(grid) for pulse in self.pulses)

    def field(self, grid: Grid) -> ComplexArray:
        """The envelope in √W, without shot noise."""
        lit = [pulse for pulse in self.pulses if pulse.peak_power]
        fields = (pulse.field(grid, self.detuning_of(pulse)) for pulse in lit)
        return sum(fields, next(fields)) if lit else np.zeros(grid.points, complex)
