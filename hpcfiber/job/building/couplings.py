"""The keys of `fiber.model`, to the coupling of a segment's modes and to what it changes in their media."""

import math
from dataclasses import replace

from hpcfiber.job.building.geometries import geometry_of
from hpcfiber.job.building.settings import Values
from hpcfiber.model.fiber import overlaps
from hpcfiber.model.fiber.coupling import BIREFRINGENT, INTENSITY, MANAKOV, MULTIMODE, Coupling
from hpcfiber.model.fiber.parts import Medium, Segment

_PMD_SECTIONS = 100  # in the whole fiber, unless the job says how long they are
_CROSS_PHASE = {BIREFRINGENT: 2 / 3, MANAKOV: 1.0, MULTIMODE: 2.0}


def build_segment(model: str, by_mode: list[Values], media: tuple[Medium, ...], fiber_length: float) -> Segment:
    first, length, coupling = by_mode[0], by_mode[0]["length"], Coupling(model)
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
        media = tuple(
            _with_table(each, values.get("beta0", 0.0) - origin, table.first_area)
            for each, values in zip(media, by_mode, strict=True)
        )
    return Segment(length, media, coupling)


def _on_axis(medium: Medium, values: Values, sign: int) -> Medium:
    """With "auto", the difference of the two indices is the same at every wavelength."""
    beta0 = sign * math.pi / values["beat_length"]
    delay = beta0 / medium.carrier if values.get("group_delay") == "auto" else medium.dispersion.group_delay
    return replace(medium, dispersion=replace(medium.dispersion, beta0=beta0, group_delay=delay))


def _with_table(medium: Medium, beta0: float, area: float) -> Medium:
    dispersion = replace(medium.dispersion, beta0=beta0)
    return replace(medium, dispersion=dispersion, nonlinearity=replace(medium.nonlinearity, effective_area=area))
