"""Quantum noise, as terms to add to the FFT of a field.

Each source has its own random stream, named by the seed and its place in the fiber. Results therefore do not depend on
the rank, the steps or an interruption; and a finer grid has the same noise in the bins that it shares with a coarser.
"""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI, ComplexArray, RealArray
from hpcfiber.model.elements import Element
from hpcfiber.model.fiber.line import Span, line_of
from hpcfiber.model.saturation import saturated_gains

_GAIN_MARGIN = 2  # for saturation, which is only estimated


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


class NoiseLevel:
    """The mean number of noise photons in a bin at the carrier, as loss and elements alone would leave it.

    With gain in a segment, or an element that is not flat, it is an upper estimate for any bin.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._line = case, line_of(case.fiber)
        self._photons = np.array([light.noise_photons for light in case.light], float)
        self._vacuum = np.array([light.has_loss_noise for light in case.light], float)
        self._has_gain = case.fiber.has_gain
        has_sources = case.fiber.adds_noise or self._vacuum.any() or self._has_gain
        self._spans = saturated_gains(case) if has_sources else iter(())
        self._span: Span | None = None
        self._z = 0.0  # where `_photons` holds
        for _, element in case.fiber.leading_elements:
            self._photons += [element.added_photons(mode) for mode in range(case.modes)]
        self._enter_next_span()

    def photons(self, z: float) -> list[float]:
        """For each mode. z must not go back from one call to the next."""
        line = self._line
        while (span := self._span) and span.end <= z + line.slack:
            added, gain = np.zeros(len(self._photons)), np.ones(len(self._photons))
            for _, element in line.elements_at_end(span):
                for mode, vacuum in enumerate(self._vacuum.tolist()):
                    passed = element.largest_transmission(mode)
                    gain[mode] *= passed
                    added[mode] = added[mode] * passed + max(element.added_photons(mode) + vacuum * (1 - passed), 0.0)
            self._photons, self._z = self._carried_to(span.end, gain) + added, span.end
            self._enter_next_span()
        return (self._carried_to(z) * (_GAIN_MARGIN if self._has_gain else 1)).tolist()

    def _enter_next_span(self) -> None:
        """Its gain, as far as the line's transmission lacks it, and its emission count from its start."""
        self._span, saturated = next(self._spans, (None, 0.0))
        if not (span := self._span):
            return
        for mode, medium in enumerate(self._line.segments[span.segment].segment.media):
            if gain := medium.loss.gain:
                below_peak = gain.peak - gain.spectrum(medium.wavelength, np.zeros(1))[0]
                missing = saturated if gain.saturation_energy else below_peak * (span.end - span.start)
                self._photons[mode] = (self._photons[mode] + gain.emission_factor) * np.exp(min(missing, 100))

    def _carried_to(self, z: float, gain_there: RealArray | float = 1.0) -> RealArray:
        line = self._line
        left = np.exp(np.minimum(line.log_transmission(z) - line.log_transmission(self._z), 300))
        return self._photons * left + self._vacuum * np.maximum(gain_there - left, 0.0)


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
