"""The light across a fiber with a round core."""

import math
from typing import NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.geometries.lp_modes import Shapes, shapes_of
from hpcfiber.model.fiber.geometries.round_core import round_core
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.medium import Medium

_POINTS, _REACH = 161, 1.6  # on each axis, and in core radii
_DECAY = 6  # of the amplitude of a single mode in the cladding, in nepers, at the edge of its picture
_PER_RADIUS, _MOST_POINTS = 10, 1001


class BeamProfile(NamedTuple):
    """The fluence (J/m²) as [y, x], at the positions x (m) on both axes; and the core's radius (m)."""

    x: RealArray
    fluence: RealArray
    core_radius: float


def beam_profile(case: Case, field: ComplexArray, z: float) -> BeamProfile:
    shapes, reach = _shapes_at(case, z), _REACH
    if not case.fiber.model.has_own_shapes:
        reach = max(reach, 1 + _DECAY / min(each.least_decay for each in shapes))
    half = min(max(_POINTS // 2, math.ceil(_PER_RADIUS * reach)), _MOST_POINTS // 2)
    radius = max(each.core_radius for each in shapes)
    x = np.arange(-half, half + 1) * (reach * radius / half)
    return BeamProfile(x, fluence(case, field, z, *np.meshgrid(x, x)), radius)


def fluence(case: Case, field: ComplexArray, z: float, x: RealArray, y: RealArray) -> RealArray:
    modes = np.concatenate([each.at(x, y) for each in _shapes_at(case, z)])
    products = (field @ field.conj().T).real * case.grid.dt
    if not case.fiber.model.has_own_shapes:  # colours and polarisations do not interfere
        products = np.diag(products.diagonal())
    return np.maximum((np.tensordot(products, modes, 1) * modes).sum(axis=0), 0)


def _shapes_at(case: Case, z: float) -> list[Shapes]:
    """One for all the modes of a multimode fiber; else the fundamental mode of each field."""
    line = line_of(case.fiber)
    media = case.fiber.segments[line.span_at(max(z - 4 * line.slack, 0.0)).segment].media
    return [_shapes(media[0], case.modes)] if case.fiber.model.has_own_shapes else [_shapes(each, 1) for each in media]


def _shapes(medium: Medium, count: int) -> Shapes:
    if not (core := round_core(medium.geometry)):
        raise ResultsError(
            'The beam\'s profile needs the shapes of the modes, which only the geometries "step-index" and '
            '"graded-index" give.'
        )
    return shapes_of(core, medium.wavelength, count)
