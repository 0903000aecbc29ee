"""The keys of `fiber.model`, to the coupling of a segment's modes and to what it changes in their media."""

import math
from dataclasses import replace
from decimal import Decimal

from hpcfiber.job.building.geometries import geometry_of
from hpcfiber.job.building.settings import Values
from hpcfiber.job.data.fibers.beta_matrix import BetaMatrix
from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.fiber.coupling import BIREFRINGENT, INTENSITY, MANAKOV, MULTIMODE, Coupling
from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.model.fiber.dispersion import derivative
from hpcfiber.model.fiber.parts import Medium, Segment
from hpcfiber.model.fiber.profile import Profile, Taper, value_at

WHOLE_DELAY = 1e-9  # s/m; light in glass takes five times that
_PMD_SECTIONS = 100  # in the whole fiber, unless the job says how long they are
_CROSS_PHASE = {BIREFRINGENT: 2 / 3, MANAKOV: 1.0, MULTIMODE: 2.0}


def build_segment(model: str, by_mode: list[Values], media: tuple[Medium, ...], fiber_length: float) -> Segment:
    first, length, coupling = by_mode[0], by_mode[0]["length"], Coupling(model)
    if isinstance(matrix := first.get("dispersion_table"), BetaMatrix):
        media = tuple(_with_series(each, matrix, mode) for mode, each in enumerate(media))
    if model == INTENSITY:
        return Segment(length, media)
    cross_phase: Values = {"xpm_kerr": _CROSS_PHASE[model], "xpm_higher_order": 1.0}
    media = tuple(replace(each, nonlinearity=replace(each.nonlinearity, **cross_phase)) for each in media)
    if model == BIREFRINGENT and first.get("beat_length"):
        media = tuple(map(_on_axis, media, by_mode, (1, -1)))
    elif model == MANAKOV and first.get("pmd"):
        sections = math.ceil(length / first.get("pmd_section", fiber_length / _PMD_SECTIONS) * (1 - 1e-9))
        coupling = Coupling(model, pmd=first["pmd"], sections=sections)
    elif model == MULTIMODE and (geometry := geometry_of(first)):
        media = tuple(each.as_mode_of(geometry, mode) for mode, each in enumerate(media))
    elif model == MULTIMODE:
        table, origin = first["overlap_table"], first.get("beta0", 0.0)
        coupling = Coupling(model, overlaps=overlaps.of_first_modes(table.entries, len(media)))
        delay = media[0].dispersion.group_delay
        frame = delay if value_at(delay, 0.0) > WHOLE_DELAY else 0.0
        media = tuple(
            _with_table(each, values.get("beta0", 0.0) - origin, frame, table.first_area)
            for each, values in zip(media, by_mode, strict=True)
        )
    return Segment(length, media, coupling)


def _on_axis(medium: Medium, values: Values, sign: int) -> Medium:
    """With "auto", the difference of the two indices is the same at every wavelength."""
    beta0 = sign * math.pi / values["beat_length"]
    delay = beta0 / medium.carrier if values.get("group_delay") == "auto" else medium.dispersion.group_delay
    return replace(medium, dispersion=replace(medium.dispersion, beta0=beta0, group_delay=delay))


def _with_series(medium: Medium, matrix: BetaMatrix, mode: int) -> Medium:
    """β₀ and β₁ become relative to the first mode's, at the carrier."""
    own, first, given = matrix.series[mode], matrix.series[0], medium.dispersion
    shift = medium.carrier - angular_frequency(given.reference or medium.wavelength)
    lead = [_difference(*pair) for pair in zip(own, first, strict=True)]
    beta0, delay = (float(derivative(list(lead), order, shift)) for order in (0, 1))
    dispersion = replace(given, beta0=beta0, group_delay=delay if mode else given.group_delay, betas=own[2:])
    return replace(medium, dispersion=dispersion)


def _difference(a: float, b: float) -> float:
    """Of the numbers as they are written, so that it is the one that a user would have written."""
    return float(Decimal(repr(a)) - Decimal(repr(b)))


def _relative(delay: Profile, frame: Profile) -> Profile:
    start, end = (_difference(float(value_at(delay, at)), float(value_at(frame, at))) for at in (0.0, 1.0))
    return start if start == end else Taper(start, end)


def _with_table(medium: Medium, beta0: float, frame: Profile, area: float) -> Medium:
    given = medium.dispersion
    delay = _relative(given.group_delay, frame) if frame else given.group_delay
    dispersion = replace(given, beta0=given.beta0 + beta0, group_delay=delay)
    return replace(medium, dispersion=dispersion, nonlinearity=replace(medium.nonlinearity, effective_area=area))
