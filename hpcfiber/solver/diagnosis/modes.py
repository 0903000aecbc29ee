"""What two modes leave out that one field would have. To a job that names its modes, these are only notes."""

import math

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.model.case import Case
from hpcfiber.model.constants import TWO_PI
from hpcfiber.model.estimates.scales import power_lengths
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.solver.recording.monitor import Monitor

_ONE_FIELD = "give both pulses mode = 1 to add them as one field"
_NOTICED = 0.05  # walk-off over the pulse's T₀, and the logarithm of a gain
_SLOPE_REACH = TWO_PI * 15e12  # rad/s; silica has little gain beyond it


def interference(monitor: Monitor) -> Finding | None:
    case = monitor.case
    if not _has_two_lit_modes(case) or case.pulses[0].names_mode:
        return None
    first, second = case.light
    is_one_guide = all(a == b and a.nonlinearity.xpm_kerr == 2 for a, b in (s.media for s in case.fiber.segments))
    if first.wavelength != second.wavelength or not is_one_guide:
        return None
    return Finding(
        "Interference",
        "the two pulses have one wavelength, but are two modes, which do not interfere",
        remedy=f"{_ONE_FIELD}, or mode = 1 and mode = 2 to keep them apart",
    )


def walk_off(monitor: Monitor) -> Finding | None:
    case, line = monitor.case, monitor.line
    if not _has_two_lit_modes(case) or line.betas[..., 1].any():
        return None
    first, second = case.light
    lag = line.accumulated_beta2(case.fiber.length).mean() * (second.carrier - first.carrier)
    if not abs(lag) > _NOTICED * min(light.strongest.duration for light in case.light):
        return None
    if any(medium.dispersion.frame for medium in case.fiber.media):
        return None  # the carriers' group velocities happen to match
    return Finding(
        "Walk-off",
        f"the modes travel together, though their dispersion would delay mode 2 by about {quantity(lag, 's', 3)}",
        remedy='set fiber.group_delay to "auto"',
        severity=_severity(case),
    )


def raman_gain(monitor: Monitor) -> Finding | None:
    case = monitor.case
    if not _has_two_lit_modes(case):
        return None
    shift, exponent = abs(case.light[0].carrier - case.light[1].carrier), 0.0
    pump = max(range(2), key=lambda mode: case.light[mode].peak_power)
    for each, length in zip(monitor.line.segments, power_lengths(case.fiber)[1, :, pump], strict=True):
        here = NonlinearCoefficients(*each.nonlinearity.at(0.5)[pump])
        given = each.segment.media[pump].nonlinearity.raman
        rate = here.raman_slope * shift * (shift < _SLOPE_REACH)
        if here.raman_fraction:
            times = here.raman_tau1, here.raman_tau2, here.raman_tau_b
            response = raman.response(given.model, np.array([shift]), *times, given.gain)
            rate = here.kerr * here.raman_fraction * response[0].imag
        exponent += 2 * abs(rate) * case.light[pump].peak_power * length
    if exponent < _NOTICED:
        return None
    return Finding(
        "Raman gain",
        f"two modes exchange no power by Raman scattering, which could reach {exponent * 10 / math.log(10):.3g} dB "
        "between these wavelengths",
        remedy=_ONE_FIELD,
        severity=_severity(case),
    )


def _has_two_lit_modes(case: Case) -> bool:
    return case.fields == 2 and all(light.peak_power for light in case.light)


def _severity(case: Case) -> Severity:
    return Severity.note if case.pulses[0].names_mode else Severity.warning
