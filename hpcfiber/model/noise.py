"""Quantum noise, as terms to add to the FFT of a field.

Each source has its own random stream, named by the seed and its place in the fiber. Results therefore do not depend on
the rank, the steps or an interruption; and a finer grid has the same noise in the bins that it shares with a coarser.
"""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI, ComplexArray, RealArray
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.grid import Grid

_SOURCES_PER_POSITION = 2**32  # more than the segments that light may cross


def shot_noise(case: Case, mode: int) -> ComplexArray:
    """One photon in every bin, with a random phase."""
    draws = _normal_draws(case, mode, source=0)
    return _photon_amplitude(case, mode) * draws / np.abs(draws)


@dataclass(frozen=True)
class ElementPassage:
    """The light at the element with this `position` among those that follow span number `span`."""

    case: Case
    span: int
    position: int

    @property
    def grid(self) -> Grid:
        return self.case.grid

    def noise(self, mode: int, photons: float) -> ComplexArray:
        draws = _normal_draws(self.case, mode, 1 + self.span + self.position * _SOURCES_PER_POSITION)
        return _photon_amplitude(self.case, mode) * np.sqrt(photons / 2) * draws


class NoiseLevel:
    """The mean number of noise photons in a bin at the carrier, as loss and elements alone would leave it."""

    def __init__(self, case: Case) -> None:
        self._line = line_of(case.fiber)
        self._photons = np.array([light.noise_photons for light in case.light], float)
        self._has_sources = case.fiber.adds_noise
        self.is_quiet = not (self._has_sources or self._photons.any())
        self._z = 0.0  # where `_photons` holds

    def photons(self, z: float) -> list[float]:
        """For each mode. z must not go back from one call to the next."""
        line = self._line
        for span in line.spans(self._z) if self._has_sources else ():
            if span.end > z + line.slack:
                break
            added = [0.0] * len(self._photons)
            for element in line.fiber.elements_after[span.segment]:
                added = [n * element.transmission(mode) + element.added_photons(mode) for mode, n in enumerate(added)]
            self._photons, self._z = self._carried_to(span.end) + added, span.end
        return self._carried_to(z).tolist()

    def _carried_to(self, z: float) -> RealArray:
        return self._photons * np.exp(
            np.minimum(self._line.log_transmission(z) - self._line.log_transmission(self._z), 300)
        )


def _photon_amplitude(case: Case, mode: int) -> RealArray:
    frequency = np.maximum(case.light[mode].carrier + case.grid.detuning, 0.0) / TWO_PI
    return np.sqrt(PLANCK * frequency * case.grid.points / case.grid.dt)


def _normal_draws(case: Case, mode: int, source: int) -> ComplexArray:
    # A field from an earlier case may hold the noise of this very stream, which would then add up in phase.
    stream = source, mode, *(int(pulse.samples.digest, 16) for pulse in case.light[mode].pulses if pulse.samples)
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(case.seed, spawn_key=stream)))
    draws = generator.standard_normal(2 * case.grid.points).view(complex)
    # Dealt to the bins 0, −1, 1, −2, … from the carrier outwards.
    return np.concatenate((draws[0::2], draws[:0:-2]))
