"""The light across a multimode fiber."""

from typing import NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.lp_modes import Shapes, shapes_of

_POINTS, _REACH = 161, 1.6  # on each axis, and in core radii


class BeamProfile(NamedTuple):
    """The fluence (J/m²) as [y, x], at the positions x (m) on both axes; and the core's radius (m)."""

    x: RealArray
    fluence: RealArray
    core_radius: float


def beam_profile(case: Case, field: ComplexArray, z: float) -> BeamProfile:
    radius = _shapes_at(case, z).core_radius
    x = (np.arange(_POINTS) - _POINTS // 2) * (_REACH * radius / (_POINTS // 2))
    return BeamProfile(x, fluence(case, field, z, *np.meshgrid(x, x)), radius)


def fluence(case: Case, field: ComplexArray, z: float, x: RealArray, y: RealArray) -> RealArray:
    modes, products = _shapes_at(case, z).at(x, y), (field @ field.conj().T).real * case.grid.dt
    return np.maximum((np.tensordot(products, modes, 1) * modes).sum(axis=0), 0)


def _shapes_at(case: Case, z: float) -> Shapes:
    line = line_of(case.fiber)
    medium = case.fiber.segments[line.span_at(max(z - 4 * line.slack, 0.0)).segment].media[0]
    if case.fiber.model != MULTIMODE or not medium.geometry:
        raise ResultsError("The beam's profile needs the shapes of the modes: a multimode fiber with a geometry.")
    return shapes_of(medium.geometry, medium.wavelength, case.modes)
