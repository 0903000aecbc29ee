"""What it costs to drop the coherent term of a birefringent fiber, which the beat turns ever faster."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import RealArray
from hpcfiber.model.estimates.intermodal_mixing import VISIBLE_GAIN
from hpcfiber.model.fiber.coefficients import Coefficients
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.nonlinearity import as_records
from hpcfiber.model.fiber.parts import Fiber

BEAT_PER_STEP = {2: 0.5, 5: 2.0}  # rad up to which a step resolves the beat, by the method's order
_SOLITON_GROWTH = 0.3  # of an error, in a radian of nonlinear phase


class Exposure(NamedTuple):
    """The light in one segment, at most."""

    power: float  # of both axes
    across: float  # the root of the product of the two axes' powers
    power_length: float  # ∫P dz, over all passages
    band: float  # the largest detuning with light, in rad/s


def beat_rate(segment: Coefficients) -> float:
    """The spread of the modes' β₀."""
    return float(np.ptp(segment.dispersion.start[:, 0]))


def kept_beats(fiber: Fiber) -> RealArray:
    """The beat's rate in each segment where it turns a part of the nonlinear term; else zero."""
    segments = line_of(fiber).segments
    if fiber.modes_per_field == 1:  # this is asked of every case of a sweep
        return np.zeros(len(segments))
    return np.array([beat_rate(each) * (not each.segment.coupling.is_averaged) for each in segments])


def error_of_dropping(case: Case, exposures: Sequence[Exposure]) -> RealArray:
    """In the field, from each segment. It is infinite where dispersion can make up for the beat.

    The term, of size γP/3, turns at twice the beat's rate. It leaves a ripple at each end of a segment, and a slow
    phase of the second order.
    """
    line, errors, phase = line_of(case.fiber), [], 0.0
    passages = math.ceil(case.fiber.length / case.fiber.period - 1e-9)
    for each, (power, across, power_length, band) in zip(line.segments, exposures, strict=True):
        gamma = float(np.abs(as_records(each.nonlinearity.samples)["kerr"]).max())
        phase += gamma * power_length
        mismatch = 2 * beat_rate(each) - _dispersive_mismatch(each, band)
        stronger = (power + math.sqrt(max(power**2 - 4 * across**2, 0.0))) / 2
        if case.has_noise and beat_rate(each) and _amplifies_noise(case, each, gamma * stronger):
            mismatch = 0.0
        size = gamma * across / 3 * (2 * passages + gamma * power_length / 3)
        errors.append(size / mismatch if mismatch > beat_rate(each) else math.inf)
    growth = 1 + _SOLITON_GROWTH * phase * any(line.can_form_solitons)
    return np.array(errors) * growth * case.problem.trips_in_error


def _dispersive_mismatch(segment: Coefficients, band: float) -> float:
    """The most that dispersion and walk-off add to that of four waves within the band."""
    betas = segment.dispersion.samples + segment.tabulated_dispersion
    largest = enumerate(np.abs(betas).max(axis=(0, 1)).tolist())
    curved = sum(beta * band**order / math.factorial(order) for order, beta in largest if order > 1)
    return 2 * (float(np.ptp(betas[..., 1], axis=1).max()) * band + curved)


def _amplifies_noise(case: Case, segment: Coefficients, rate: float) -> bool:
    """Whether the sidebands that the term phase-matches stay in the pulse for long enough to grow."""
    walk_off = math.sqrt(2 * beat_rate(segment) * np.abs(segment.beta2_at(0.5)).min())
    duration = max(pulse.duration for pulse in case.pulses)
    return rate / 3 * min(case.fiber.length, 2 * duration / (walk_off + 1e-300)) > VISIBLE_GAIN
