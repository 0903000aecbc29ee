"""What a chosen set of modes leaves out of the fiber."""

import numpy as np

from hpcfiber.formatting import counted, quantity
from hpcfiber.model.fiber import lp_modes
from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.instability import perturbation_gains
from hpcfiber.model.launch import Beam
from hpcfiber.solver.diagnosis.advice import larger_grid, power_of_two
from hpcfiber.solver.kernels import observation
from hpcfiber.solver.monitor import Monitor

_NOTICED = 0.01  # of the energy
_VISIBLE_GAIN = 3.0  # the logarithm of one in amplitude


def lost_at_launch(monitor: Monitor) -> Finding | None:
    case = monitor.case
    beams = (pulse.launch for pulse in case.pulses if isinstance(pulse.launch, Beam))
    if (share := min((beam.coupled_share(case.fiber) for beam in beams), default=1.0)) > 1 - _NOTICED:
        return None
    return Finding(
        "Launch",
        f"only {share:.1%} of the beam's power enters the {counted(case.modes, 'mode')}, and the rest is lost",
        remedy="raise fiber.modes"
        if _guided(monitor) > case.modes
        else "match the beam to the core, if that is not meant",
        severity=Severity.note,
    )


def too_few_modes(monitor: Monitor) -> Finding | None:
    """Light that has reached the last group would have gone on to the next."""
    case = monitor.case
    if (guided := _guided(monitor)) <= case.modes:
        return None
    geometry = case.fiber.media[0].geometry
    assert geometry
    groups = np.array([mode.group for mode in lp_modes.lp_modes(geometry.kind)[: case.modes]])
    energies = monitor.values[..., observation.POWER_SUM]
    shares = energies[:, groups == groups.max()].sum(axis=1) / (energies.sum(axis=1) + 1e-300)
    if (gained := shares.max() - shares[0]) <= _NOTICED:
        return None
    return Finding(
        "Few modes",
        f"the highest group of modes gains {gained:.1%} of the energy, and the fiber guides modes beyond it",
        remedy=f"raise fiber.modes, up to {guided}, until the answer stays",
        severity=Severity.note,
    )


def changed_core(monitor: Monitor) -> Finding | None:
    fiber = monitor.case.fiber
    if fiber.model != MULTIMODE or len({(each.media[0].geometry, each.coupling) for each in fiber.segments}) == 1:
        return None
    return Finding(
        "Splice",
        "the core changes between segments, and each mode goes on as the same mode, as through a slow taper",
        remedy="expect a real splice to mix them",
        severity=Severity.note,
    )


def sidebands_beyond_grid(monitor: Monitor) -> Finding | None:
    """Mixing between modes, or between polarisations, can be phase-matched far from any light."""
    case = monitor.case
    if not case.fiber.is_coherent or not case.has_noise or case.cavity:
        return None
    reach = max(shifts[gain > _VISIBLE_GAIN].max(initial=0.0) for _, shifts, gain in perturbation_gains(case))
    if (excess := reach * case.grid.dt / np.pi) <= 1:
        return None
    return Finding(
        "Sidebands",
        f"four-wave mixing would amplify noise up to {quantity(reach / (2 * np.pi), 'Hz', 2)} from the carrier, beyond "
        "the grid's frequencies",
        larger_grid(case.grid, 1, power_of_two(1.2 * excess)),
    )


def _guided(monitor: Monitor) -> int:
    """Zero if that is not known."""
    first = monitor.case.fiber.media[0]
    is_known = monitor.case.fiber.model == MULTIMODE
    return lp_modes.guided_count(first.geometry, first.wavelength) if first.geometry and is_known else 0
