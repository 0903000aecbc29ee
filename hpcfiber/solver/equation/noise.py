"""Quantum noise, as terms to add to the FFT of a field.

Each source has its own random stream, named by the seed and its place in the fiber. Results therefore do not depend on
the rank, the steps or an interruption; and a finer grid has the same noise in the bins that it shares with a coarser.
"""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI, ComplexArray, RealArray
from hpcfiber.model.elements import Element


def shot_noise(case: Case, mode: int) -> ComplexArray:
    """One photon in every bin, with a random phase."""
    draws = _normal_draws(case, mode, source=(0,))
    return _photon_amplitude(case, mode) * draws / np.abs(draws)


def gaussian_noise(case: Case, mode: int, photons: RealArray | float, span: int, place: int) -> ComplexArray:
    """Circular Gaussian noise. Within a span, elements have the places 0, 1, …, and ports of noise −1, −2, …"""
    source = (1 + span, place % 2**32, 0) if place else (1 + span,)
    return _photon_amplitude(case, mode) * np.sqrt(photons / 2) * _normal_draws(case, mode, source)


def photons_added_by(element: Element, case: Case, mode: int) -> RealArray | float:
    """Where the vacuum's photon is kept up, an element makes up for its loss of it, and is credited for its gain."""
    if not case.light[mode].has_loss_noise:
        return element.added_photons(mode)
    return np.maximum(element.added_photons(mode) + 1 - element.transmission_by_bin(mode, case.grid), 0.0)


def _photon_amplitude(case: Case, mode: int) -> RealArray:
    frequency = np.maximum(case.light[mode].carrier + case.grid.detuning, 0.0) / TWO_PI
    return np.sqrt(PLANCK * frequency * case.grid.points / case.grid.dt)


def _normal_draws(case: Case, mode: int, source: tuple[int, ...]) -> ComplexArray:
    # A field from an earlier case may hold the noise of this very stream, which would then add up in phase.
    stream = *source, mode, *(int(pulse.samples.digest, 16) for pulse in case.light[mode].pulses if pulse.samples)
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(case.seed, spawn_key=stream)))
    draws = generator.standard_normal(2 * case.grid.points).view(complex)
    # Dealt to the bins 0, −1, 1, −2, … from the carrier outwards.
    return np.concatenate((draws[0::2], draws[:0:-2]))
