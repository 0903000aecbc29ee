"""Gain that the energy of all modes saturates: dE/dz = g₀E/(1 + E/E_sat)."""

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.coefficients import Coefficients
from hpcfiber.model.grid import Grid
from hpcfiber.solver.backend.kernels import amplification


class SaturatedGain:
    """In one segment."""

    def __init__(self, segment: Coefficients, grid: Grid) -> None:
        self._segment = segment
        self.coefficient, self._tabulated_loss, self._loss = np.zeros((3, len(segment.segment.media), grid.points))
        for mode, medium in enumerate(segment.segment.media):
            self._tabulated_loss[mode] = medium.loss.tabulated(medium.wavelength, grid.detuning)
            if (gain := medium.loss.gain) and gain.saturation_energy:
                self.coefficient[mode] = gain.spectrum(medium.wavelength, grid.detuning)
                self._scale = grid.dt / grid.points / gain.saturation_energy
        self._set_loss(0.0)

    def _set_loss(self, fraction: float) -> None:
        np.add(self._tabulated_loss, self._segment.loss.at(fraction), out=self._loss)

    def effective_length(self, spectrum: ComplexArray, length: float, middle: float) -> float:
        """The length over which the small-signal gain does what the saturated one does over the next `length`.

        A negative length looks back. `middle` is the stretch's centre, as a fraction of the segment. The spectrum's
        mean gain is held fixed, which is exact for flat gain and of second order otherwise.
        """
        if self._segment.is_tapered:
            self._set_loss(middle)
        total, gained, lost = amplification.weighted_sums(spectrum, self.coefficient, self._loss)
        if not 0 < total < np.inf:
            return abs(length)
        sign = 1 if length > 0 else -1
        return amplification.effective_length(
            total * self._scale, sign * gained / total, sign * lost / total, abs(length)
        )

    def amplify(self, spectrum: ComplexArray, length: float, middle: float) -> None:
        """For a split step. It goes before the linear factor of the same stretch."""
        amplification.amplify(spectrum, self.coefficient, self.effective_length(spectrum, length, middle))

    def slope(self, spectrum: ComplexArray, divisor: ComplexArray, out: ComplexArray) -> None:
        """For a Runge-Kutta method, as part of the nonlinear term."""
        total, _, _ = amplification.weighted_sums(spectrum, self.coefficient, self._loss)
        amplification.slope(spectrum, self.coefficient, 1 / (1 + total * self._scale), divisor, out)


def gains_of(segments: list[Coefficients], grid: Grid) -> dict[Coefficients, SaturatedGain]:
    return {each: SaturatedGain(each, grid) for each in segments if each.segment.saturates}
