"""How strongly the input amplifies a weak perturbation, by modulation instability and by Raman gain.

This is the linear stability of continuous light at the pulse's peak power, cut off where the perturbation has walked
out of the pulse. It is good for deciding whether noise matters and at which frequencies, and no more.
"""

import math
from functools import lru_cache

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.coefficients import Coefficients
from hpcfiber.model.constants import TWO_PI, RealArray
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.model.scales import power_lengths

_SHIFTS = np.geomspace(1e-7, 0.7, 400)  # of the carrier
_RAMAN_PEAK = TWO_PI * 13.2e12  # rad/s; the slope model means nothing beyond it


def perturbation_gain(case: Case, mode: int) -> tuple[RealArray, RealArray]:
    """Frequency shifts in rad/s, and the logarithm of the gain in amplitude at each."""
    line, light = line_of(case.fiber), case.light[mode]
    shifts = _SHIFTS * light.carrier
    lengths, weights = power_lengths(case.fiber)[..., mode]
    kerr = [each.nonlinearity.at(0.5)[mode, 0] * light.peak_power for each in line.segments]
    mismatches = [_mismatch(each, mode)[0] for each in line.segments]
    if max(map(abs, kerr)) * line.fiber.period < 1:  # a map this fine acts as its average
        mismatches = [np.average(mismatches, axis=0, weights=lengths)] * len(kerr)
    total, within_pulse = np.zeros((2, len(shifts)))
    for each, rate, mismatch, length, weight in zip(line.segments, kerr, mismatches, lengths, weights, strict=True):
        rate *= weight / length
        gain = np.abs(np.sqrt(mismatch * (mismatch + 2 * rate * _response(each, mode))).imag)
        # A band that a higher order of dispersion matches is narrower than the spacing of the shifts.
        gain[np.flatnonzero(np.diff(np.sign(mismatch + rate)))] = abs(rate)
        total += gain * length
        within_pulse = np.maximum(within_pulse, gain / (_mismatch(each, mode)[1] + 1e-300))
    duration = light.strongest.duration
    return shifts, np.minimum(total, within_pulse * duration) if duration < math.inf else total


@lru_cache(maxsize=64)
def _mismatch(segment: Coefficients, mode: int) -> tuple[RealArray, RealArray]:
    """The even part of β at each shift, and the larger walk-off of its two sidebands from the carrier."""
    medium = segment.segment.media[mode]
    shifts = np.array([[1], [-1]]) * _SHIFTS * medium.carrier
    betas = segment.dispersion.at(0.5)[mode]
    phase = sum(beta * shifts**order / math.factorial(order) for order, beta in enumerate(betas) if order > 1)
    phase = phase + medium.dispersion.tabulated_phase(medium.wavelength, shifts)
    return phase.mean(axis=0), np.abs(np.gradient(phase, shifts[0], axis=1)).max(axis=0)


def _response(segment: Coefficients, mode: int) -> np.ndarray:
    medium, here = segment.segment.media[mode], NonlinearCoefficients(*segment.nonlinearity.at(0.5)[mode])
    shifts, given = _SHIFTS * medium.carrier, medium.nonlinearity.raman
    if here.raman_fraction:
        delayed = raman.response(given.model, shifts, here.raman_tau1, here.raman_tau2, here.raman_tau_b, given.gain)
        return 1 + here.raman_fraction * (delayed - 1)
    return 1 + 1j * (here.raman_slope / (here.kerr or 1)) * shifts * (shifts < _RAMAN_PEAK)
