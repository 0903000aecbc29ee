"""Quantum noise, as terms to add to the FFT of a field.

Each source has its own random stream, named by the seed and its place in the fiber. Results therefore do not depend on
the rank, the steps or an interruption; and a finer grid has the same noise in the bins that it shares with a coarser.
"""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI, ComplexArray, RealArray
from hpcfiber.model.fiber import Medium
from hpcfiber.model.line import line_of


def shot_noise(case: Case, mode: int) -> ComplexArray:
    """One photon in every bin, with a random phase."""
    draws = _normal_draws(case, mode, source=0)
    return _photon_amplitude(case, mode) * draws / np.abs(draws)


def amplifier_noise(case: Case, mode: int, medium: Medium, ordinal: int) -> ComplexArray:
    """Spontaneous emission of the amplifier that ends passage `ordinal`: circular Gaussian in every bin."""
    return _photon_amplitude(case, mode) * np.sqrt(added_photons(medium) / 2) * _normal_draws(case, mode, 1 + ordinal)


def added_photons(medium: Medium) -> float:
    """Photons per bin, n_sp(G − 1), from the noise figure F = (1 + 2n_sp(G − 1))/G."""
    return max(medium.noise_figure * medium.gain - 1, 0.0) / 2


class NoiseLevel:
    """The mean number of noise photons in a bin at the carrier, as loss and amplifiers alone would leave it."""

    def __init__(self, case: Case) -> None:
        self._line = line_of(case.fiber)
        self._photons = np.array([pulse.shot_noise + pulse.noise_photons for pulse in case.pulses], float)
        self._has_sources = any(medium.noise_figure for medium in case.fiber.media)
        self.is_quiet = not (self._has_sources or self._photons.any())
        self._z = 0.0  # where `_photons` holds

    def photons(self, z: float) -> list[float]:
        """For each mode. z must not go back from one call to the next."""
        line = self._line
        for span in line.spans(self._z) if self._has_sources else ():
            if span.end > z + line.slack:
                break
            added = [added_photons(medium) for medium in line.segments[span.segment].segment.media]
            self._photons, self._z = self._carried_to(span.end) + added, span.end
        return self._carried_to(z).tolist()

    def _carried_to(self, z: float) -> RealArray:
        return self._photons * np.exp(
            np.minimum(self._line.log_transmission(z) - self._line.log_transmission(self._z), 300)
        )


def _photon_amplitude(case: Case, mode: int) -> RealArray:
    frequency = np.maximum(case.pulses[mode].carrier + case.grid.detuning, 0.0) / TWO_PI
    return np.sqrt(PLANCK * frequency * case.grid.points / case.grid.dt)


def _normal_draws(case: Case, mode: int, source: int) -> ComplexArray:
    # A field from an earlier case may hold the noise of this very stream, which would then add up in phase.
    samples = case.pulses[mode].samples
    stream = (source, mode, int(samples.digest, 16)) if samples else (source, mode)
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(case.seed, spawn_key=stream)))
    draws = generator.standard_normal(2 * case.grid.points).view(complex)
    # Dealt to the bins 0, −1, 1, −2, … from the carrier outwards.
    return np.concatenate((draws[0::2], draws[:0:-2]))
