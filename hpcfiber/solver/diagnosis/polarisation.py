"""What the models of two polarisations leave out."""

import math

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.model.estimates.averaging import Exposure, error_of_dropping
from hpcfiber.model.estimates.scales import effective_phase, power_lengths
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.diagnosis import growth
from hpcfiber.solver.recording.monitor import Monitor

_NOTICED = 0.05  # walk-off over the pulse's T₀
_COARSE_SECTION, _NONLINEAR = 0.5, 0.3  # its delay over T₀; and rad over the whole fiber


def averaging_error(monitor: Monitor) -> float:
    """What dropping the coherent term has cost, from the light that was seen."""
    case, line = monitor.case, monitor.line
    is_averaged = [each.segment.coupling.is_averaged for each in line.segments]
    if not any(is_averaged):
        return 0.0
    peaks, band = monitor.values[..., observation.PEAK_POWER], max(abs(end) for m in (0, 1) for end in monitor.band(m))
    power, across, z = peaks.sum(axis=1), np.sqrt(peaks.prod(axis=1)), monitor.z
    # A sample counts for the segments on both sides of it, and for any short one that no sample is in.
    owners = np.array([line.span_at(place).segment for place in z.tolist()])
    exposures = []
    for each, length in enumerate(power_lengths(case.fiber)[0, :, 0].tolist()):
        near = np.convolve(owners == each, np.ones(3))[1:-1] > 0
        near |= not near.any()
        exposures.append(Exposure(power[near].max(), across[near].max(), power[near].mean() * length, band))
    error = float(error_of_dropping(case, exposures)[is_averaged].sum())
    return error and error * _extinction(monitor)


def _extinction(monitor: Monitor) -> float:
    """In amplitude. A polariser or a filter that takes most of the light may pass all of its error."""
    if all(each.is_flat for each in monitor.case.fiber.elements):
        return 1.0
    energies = monitor.values[..., observation.POWER_SUM].sum(axis=1)
    at_best = np.array([monitor.line.log_transmission(z).max() for z in monitor.z.tolist()])
    falls = -np.diff(np.log(energies + 1e-300) - at_best)
    return math.exp(min(falls[falls > 0].sum() / 2, 100))


def dropped_term(monitor: Monitor) -> Finding | None:
    if not monitor.case.fiber.is_averaged:
        return None
    seen, error = (
        "the coherent term between the axes is dropped, as if the beat averaged it out",
        averaging_error(monitor),
    )
    # A search has weighed that against the accuracy already, or will.
    if error <= growth.SUSPECT or monitor.case.fiber.is_provisional:
        size = f", which errs by up to about {error:.0e}" if len(monitor.z) > 1 and error else ""
        remedy = "set fiber.coherent_coupling to true to keep it, at steps shorter than the beat length"
        return Finding("Averaged", seen + size, remedy=remedy, severity=Severity.note)
    cost = "dispersion can phase-match it" if math.isinf(error) else f"that may err by {growth.in_words(error)}"
    return Finding("Not averaged", f"{seen}, but {cost}", {"fiber.coherent_coupling": True})


def walk_off(monitor: Monitor) -> Finding | None:
    case, line = monitor.case, monitor.line
    if not case.fiber.model.has_polarisations or len(monitor.lit_modes) < 2:
        return None
    crossed = line.lengths_crossed(0.0, case.fiber.length)
    lag = sum(each.segment.coupling.walk_off_left_out(each.segment.media) * length for each, length in crossed)
    if not lag > _NOTICED * min(pulse.duration for pulse in case.pulses):
        return None
    return Finding(
        "Walk-off",
        f"the axes travel together, though this birefringence would part them by about {quantity(lag, 's', 3)}",
        remedy='set fiber.group_delay to "auto", or give it for each axis',
    )


def coarse_sections(monitor: Monitor) -> Finding | None:
    case = monitor.case
    if not case.fiber.model.has_polarisations:
        return None
    delay, section = max((each.coupling.pmd * math.sqrt(each.section), each.section) for each in case.fiber.segments)
    if not delay or (excess := delay / _COARSE_SECTION / min(pulse.duration for pulse in case.pulses)) <= 1:
        return None
    if excess < 2 and effective_phase(case) < _NONLINEAR:
        return None
    return Finding(
        "PMD section",
        f"one section delays by about {quantity(delay, 's', 2)}, which splits the pulse where a real fiber spreads it",
        {"fiber.pmd_section": float(f"{section / excess**2 / 2:.0e}")},
    )
