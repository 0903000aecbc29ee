"""A round, weakly guiding core in silica, with a step or a parabola as its profile."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.geometries.base import Geometry, size
from hpcfiber.model.fiber.geometries.radial_mode import RadialMode, radial_mode
from hpcfiber.model.fiber.materials import silica
from hpcfiber.model.parameters import Modes, key


@dataclass(frozen=True)
class RoundCore(Geometry):
    """The shapes of its modes are known, and so are those of higher order."""

    is_parabolic: ClassVar[bool]
    least_v: ClassVar[float]  # below it, the mode is many times as wide as the core

    core_diameter: float = size()
    numerical_aperture: float = key(least=0.01, most=0.5, modes=Modes.SHARED)

    def over_v(self, v: float) -> float:
        """The wavelength at which V is `v`, or the V at the wavelength `v`."""
        return math.pi * self.core_diameter * self.numerical_aperture / v

    @property
    def wavelength_range(self) -> tuple[float, float]:
        shortest, longest = silica.WAVELENGTH_RANGE
        return shortest, min(self.over_v(self.least_v), longest)

    def index_and_area(self, wavelength: RealArray) -> tuple[RealArray, RealArray]:
        index, mode = self.index_and_mode(wavelength)
        return index, (self.core_diameter / 2) ** 2 * mode.area

    def index_and_mode(
        self, wavelength: RealArray, azimuthal: int = 0, radial: int = 1
    ) -> tuple[RealArray, RadialMode]:
        size, aperture = math.pi * self.core_diameter / wavelength, self.numerical_aperture
        mode = radial_mode(size * aperture, self.is_parabolic, azimuthal, radial)
        return np.sqrt(silica.index(wavelength) ** 2 + aperture**2 - mode.u_squared / size**2), mode


class StepIndex(RoundCore):
    kind, is_parabolic, least_v = "step-index", False, 0.8


class GradedIndex(RoundCore):
    kind, is_parabolic, least_v = "graded-index", True, 1.1


def round_core(geometry: Geometry | None) -> RoundCore | None:
    """The geometry, if it knows the shapes of its modes."""
    return geometry if isinstance(geometry, RoundCore) else None
