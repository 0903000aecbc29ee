"""The characteristic lengths of a case, from its input pulses."""

import math
from typing import NamedTuple

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.coefficients import BETA2, BETA3, KERR, STEEPENING
from hpcfiber.model.line import line_of
from hpcfiber.model.pulse import fwhm_over_t0

# The steepest slope of the power, in units of P₀/T₀, decides when a shock forms.
_STEEPEST_SECH = 4 / (3 * math.sqrt(3))


class Scales(NamedTuple):
    """Lengths are in m, for the largest coefficients along the fiber, and infinite where the effect is absent."""

    dispersion_length: float
    third_order_length: float
    nonlinear_length: float
    shock_length: float
    soliton_order: float  # NaN unless the fiber begins anomalous for a positive γ, or the reverse
    mean_beta2: float
    map_strength: float  # Σ|β₂ − mean|·L over one period, over the FWHM squared; zero without a map


def scales_of(case: Case, mode: int) -> Scales:
    line, pulse = line_of(case.fiber), case.pulses[mode]
    largest, t0 = line.largest[mode], pulse.t0 or math.inf
    first = line.segments[0].at_carrier(0.0)[mode]
    balance = -first[KERR] * pulse.peak_power * pulse.t0**2 / first[BETA2] if first[BETA2] else 0.0

    lengths = np.array([each.segment.length for each in line.segments])
    integrals = np.array([each.integral(0, 1)[mode, BETA2] for each in line.segments])
    integrals += lengths * [each.tabulated[mode, BETA2] for each in line.segments]
    swing = np.abs(integrals - lengths * integrals.sum() / lengths.sum()).sum()
    return Scales(
        dispersion_length=_ratio(t0**2, largest[BETA2]),
        third_order_length=_ratio(t0**3, largest[BETA3]),
        nonlinear_length=_ratio(1, largest[KERR] * pulse.peak_power),
        shock_length=_ratio(t0, 3 * largest[STEEPENING] * pulse.peak_power * _steepest(pulse.shape, pulse.order)),
        soliton_order=math.sqrt(balance) if balance > 0 else math.nan,
        mean_beta2=line.integral_at_carrier(case.fiber.length)[mode, BETA2] / case.fiber.length,
        map_strength=swing / (t0 * fwhm_over_t0(pulse.shape, pulse.order)) ** 2 if len(lengths) > 1 else 0.0,
    )


def nonlinear_phase(case: Case) -> float:
    """γP₀L in rad, with the largest γ and the power of all modes."""
    gamma = max(row[KERR] for row in line_of(case.fiber).largest)
    return gamma * sum(pulse.peak_power for pulse in case.pulses) * case.fiber.length


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.inf


def _steepest(shape: str, order: float) -> float:
    if shape in ("sech", "square"):
        return _STEEPEST_SECH if shape == "sech" else math.inf
    exponent = 1 - 0.5 / order
    return 2 * order * exponent**exponent * math.exp(-exponent)
