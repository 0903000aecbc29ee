"""How strongly the input amplifies a weak perturbation, by modulation instability and by Raman gain.

This is the linear stability of continuous light at the pulse's peak power, cut off where the perturbation has walked
out of the pulse. It is good for deciding whether noise matters and at which frequencies, and no more.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import TWO_PI, RealArray
from hpcfiber.model.estimates.intermodal_mixing import intermodal_gain
from hpcfiber.model.estimates.scales import power_lengths
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.coefficients import Coefficients
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients

UNSTABLE_SLOPE = 2.0  # of `slope_gain`
_SHIFTS = np.geomspace(1e-7, 0.7, 400)  # of the carrier
_RAMAN_PEAK = TWO_PI * 13.2e12  # rad/s; the slope model means nothing beyond it


def perturbation_gains(case: Case) -> Iterator[tuple[int, RealArray, RealArray]]:
    """A mode, frequency shifts in rad/s, and the logarithm of the gain in amplitude that its light gives at each."""
    for first in range(0, case.modes, together := case.fiber.modes_per_field):
        strongest = max(range(first, first + together), key=lambda mode: case.light[mode].peak_power)
        shifts, gain = _own_gain(case, strongest)
        yield strongest, shifts, gain
        if case.fiber.model.mixes_pairs:
            yield strongest, shifts, intermodal_gain(case, shifts)


@lru_cache(maxsize=8)
def _own_gain(case: Case, mode: int) -> tuple[RealArray, RealArray]:
    line, light = line_of(case.fiber), case.light[mode]
    shifts = _SHIFTS * light.carrier
    lengths, weights = power_lengths(case.fiber)[..., mode]
    kerr = [each.nonlinearity.at(0.5)[mode, 0] * case.field_power(mode) for each in line.segments]
    _, mismatches, walk_offs = zip(*(sideband_mismatch(each, mode) for each in line.segments), strict=True)
    if max(map(abs, kerr)) * line.fiber.period < 1:  # a map this fine acts as its average
        mismatches = (np.average(mismatches, axis=0, weights=lengths),) * len(kerr)
    total, within_pulse = np.zeros((2, len(shifts)))
    by_segment = zip(line.segments, kerr, mismatches, walk_offs, lengths, weights, strict=True)
    for each, rate, mismatch, walk_off, length, weight in by_segment:
        rate *= weight / length
        gain = np.abs(np.sqrt(mismatch * (mismatch + 2 * rate * _response(each, mode)) + 0j).imag)
        # A band that a higher order of dispersion matches is narrower than the spacing of the shifts.
        gain[np.flatnonzero(np.diff(np.sign(mismatch + rate)))] = abs(rate)
        total += gain * length
        within_pulse = np.maximum(within_pulse, gain / walk_off)
    duration = light.strongest.duration
    return shifts, np.minimum(total, within_pulse * duration) if duration < math.inf else total


@lru_cache(maxsize=64)
def sideband_mismatch(segment: Coefficients, mode: int) -> tuple[RealArray, RealArray, RealArray]:
    """Frequency shifts; the even part of β at each; and the larger walk-off of its two sidebands from the carrier."""
    medium = segment.segment.media[mode]
    shifts = np.array([[1], [-1]]) * _SHIFTS * medium.carrier
    betas = segment.dispersion.at(0.5)[mode]
    phase = sum(beta * shifts**order / math.factorial(order) for order, beta in enumerate(betas) if order > 1)
    phase = phase + medium.dispersion.tabulated_phase(medium.wavelength, shifts)
    return shifts[0], phase.mean(axis=0), np.abs(np.gradient(phase, shifts[0], axis=1)).max(axis=0) + 1e-100


def _response(segment: Coefficients, mode: int) -> np.ndarray:
    medium, here = segment.segment.media[mode], NonlinearCoefficients(*segment.nonlinearity.at(0.5)[mode])
    shifts, given = _SHIFTS * medium.carrier, medium.nonlinearity.raman
    if here.raman_fraction:
        delayed = raman.response(given.model, shifts, here.raman_tau1, here.raman_tau2, here.raman_tau_b, given.gain)
        return 1 + here.raman_fraction * (delayed - 1)
    return 1 + 1j * (here.raman_slope / (here.kerr or 1)) * shifts * (shifts < _RAMAN_PEAK)


def slope_gain(case: Case) -> float:
    """The logarithm of the gain in amplitude that the Raman slope gives the grid's lowest frequency.

    It grows with the shift until light walks out of the pulse, and then again with every round of the periodic window.
    """
    line, lengths, shift = line_of(case.fiber), power_lengths(case.fiber), math.pi / case.grid.dt
    gains = [0.0]
    for mode, (light, (betas, _, nonlinear)) in enumerate(zip(case.light, line.largest, strict=True)):
        length, walk_off = lengths[1, :, mode].sum(), betas[2] * shift + betas[3] * shift**2 / 2
        duration = 2 * light.strongest.duration
        in_pulse = min(length, duration / (walk_off + 1e-300) + length * duration / case.grid.window)
        gains.append(nonlinear.raman_slope * case.field_power(mode) * shift * in_pulse)
    return max(gains)
