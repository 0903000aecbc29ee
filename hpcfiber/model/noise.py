"""Quantum noise, as terms to add to the FFT of a field.

Each source has its own random stream, named by the seed and its place in the fiber. Results therefore do not depend on
the rank, the steps or an interruption; and a finer grid has the same noise in the bins that it shares with a coarser.
"""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI, ComplexArray, RealArray
from hpcfiber.model.fiber import Medium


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


def _photon_amplitude(case: Case, mode: int) -> RealArray:
    frequency = np.maximum(case.pulses[mode].carrier + case.grid.detuning, 0.0) / TWO_PI
    return np.sqrt(PLANCK * frequency * case.grid.points / case.grid.dt)


def _normal_draws(case: Case, mode: int, source: int) -> ComplexArray:
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(case.seed, spawn_key=(source, mode))))
    draws = generator.standard_normal(2 * case.grid.points).view(complex)
    # Dealt to the bins 0, −1, 1, −2, … from the carrier outwards.
    return np.concatenate((draws[0::2], draws[:0:-2]))
