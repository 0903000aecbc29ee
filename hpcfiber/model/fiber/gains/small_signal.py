"""Gain along a segment: its spectrum, its saturation by the energy, and its spontaneous emission."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import TWO_PI, RealArray, angular_frequency
from hpcfiber.model.curve import Curve

SHAPES = ("gaussian", "lorentzian", "parabolic")


@dataclass(frozen=True)
class Gain:
    rate: float = 0.0  # g₀ of the power at the peak, in 1/m
    bandwidth: float = 0.0  # in Hz, the FWHM of the coefficient; zero is flat gain
    wavelength: float = 0.0  # of the peak; zero is the carrier
    shape: str = "gaussian"
    table: Curve | None = None  # g₀ over angular frequency, in place of the four above
    saturation_energy: float = 0.0  # zero if it does not saturate
    emission_factor: float = 0.0  # n_sp; zero is noiseless

    @property
    def peak(self) -> float:
        return float(self.table.y.max()) if self.table else self.rate

    def spectrum(self, wavelength: float, detuning: RealArray) -> RealArray:
        """The small-signal coefficient at these detunings from a carrier."""
        if self.table:
            return self.table.interpolate(angular_frequency(wavelength) + detuning)
        if not self.bandwidth:
            return np.full(np.shape(detuning), self.rate)
        centre = angular_frequency(self.wavelength or wavelength) - angular_frequency(wavelength)
        square = (2 * (detuning - centre) / (TWO_PI * self.bandwidth)) ** 2  # 1 at half of the peak
        if self.shape == "gaussian":
            return self.rate * np.exp2(-np.minimum(square, 200))
        return self.rate * (1 / (1 + square) if self.shape == "lorentzian" else 1 - square / 2)
