"""Solid-core photonic crystal fiber, by the V and W parameters of Saitoh and Koshiba, Opt. Express 13, 267."""

import math
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import TWO_PI, RealArray
from hpcfiber.model.fiber.geometries.base import Geometry, size
from hpcfiber.model.fiber.geometries.radial_mode import radial_mode
from hpcfiber.model.fiber.materials import silica

_CORE_INDEX = 1.45
_HOLE_RATIOS = 0.2, 0.8  # the range of d/Λ that was fitted
_SLACK = 1e-9  # a ratio of two typed numbers may miss its limit by round-off
_LONGEST, _LEAST_V, _LEAST_W = 1.5, 0.85, 0.1  # λ/Λ; the fits fail as the mode leaves the core

# For each of X₁ … X₄: the factors of (d/Λ)^p, and the powers p.
_V = (
    ((0.54808, 5.00401, -10.43248, 8.22992), (0, 5, 7, 9)),
    ((0.71041, 9.73491, 47.41496, -437.50962), (0, 1.8, 7.32, 22.8)),
    ((0.16904, 1.85765, 18.96849, -42.4318), (0, 1.7, 10, 14)),
    ((-1.52736, 1.06745, 1.93229, 3.89), (0, -0.84, 1.02, 13.4)),
)
_W = (
    ((-0.0973, -16.70566, 67.13845, -50.25518), (0, 7, 9, 10)),
    ((0.53193, 6.70858, 52.04855, -540.66947), (0, 1.49, 6.58, 24.8)),
    ((0.24876, 2.72423, 13.28649, -36.80372), (0, 3.85, 10, 15)),
    ((5.29801, 0.05142, -5.18302, 2.7641), (0, -2, 0.41, 6)),
)


@dataclass(frozen=True)
class PhotonicCrystal(Geometry):
    kind = "pcf"

    pitch: float = size()
    hole_diameter: float = size()

    def fault(self) -> str | None:
        (least, most), ratio = _HOLE_RATIOS, self.hole_diameter / self.pitch
        if least - _SLACK <= ratio <= most + _SLACK:
            return None
        return (
            f"fiber.hole_diameter: it is {ratio:.3g} of the pitch, and the relations for a pcf hold from {least} to "
            f"{most}; beyond that, give a dispersion_table from a mode solver."
        )

    @property
    def wavelength_range(self) -> tuple[float, float]:
        ratios, (shortest, longest) = np.linspace(0, _LONGEST, 1501), silica.WAVELENGTH_RANGE
        v, w = v_and_w(self.hole_diameter / self.pitch, ratios)
        return shortest, min(self.pitch * float(ratios[(v >= _LEAST_V) & (w >= _LEAST_W)].max()), longest)

    def index_and_area(self, wavelength: RealArray) -> tuple[RealArray, RealArray]:
        radius = self.pitch / math.sqrt(3)
        size, (v, w) = TWO_PI * radius / wavelength, v_and_w(self.hole_diameter / self.pitch, wavelength / self.pitch)
        guide = np.sqrt(_CORE_INDEX**2 - (v**2 - w**2) / size**2) - _CORE_INDEX
        return silica.index(wavelength) + guide, radius**2 * radial_mode(v, is_parabolic=False).area


def v_and_w(hole_ratio: float, wavelength_over_pitch: RealArray) -> tuple[RealArray, RealArray]:
    def fitted(table: tuple) -> RealArray:
        x1, x2, x3, x4 = (np.dot(factors, hole_ratio ** np.array(powers)) for factors, powers in table)
        return x1 + x2 / (1 + x3 * np.exp(x4 * wavelength_over_pitch))

    return fitted(_V), fitted(_W)
