"""The dispersion and effective area of a silica fiber's fundamental mode, from its cross-section."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import photonic_crystal
from hpcfiber.model.fiber.radial_mode import fundamental_mode

GEOMETRY_KEYS = {
    "step-index": ("core_diameter", "numerical_aperture"),
    "graded-index": ("core_diameter", "numerical_aperture"),
    "pcf": ("pitch", "hole_diameter"),
}
SILICA_N2 = 2.6e-20
_SELLMEIER = (0.6961663, 0.0684043e-6), (0.4079426, 0.1162414e-6), (0.8974794, 9.896161e-6)  # Malitson's
_SELLMEIER_RANGE = 0.21e-6, 3.7e-6
_LEAST_V = {"step-index": 0.8, "graded-index": 1.1}  # below it, the mode is many times as wide as the core
_SOLVED, _TABULATED = 56, 600  # wavelengths


class Guide(NamedTuple):
    """Both are over angular frequency."""

    beta2: Curve
    area: Curve


@dataclass(frozen=True)
class Geometry:
    kind: str
    core_diameter: float = 0.0
    numerical_aperture: float = 0.0
    pitch: float = 0.0
    hole_diameter: float = 0.0

    @property
    def wavelength_range(self) -> tuple[float, float]:
        """Where the model holds."""
        if self.kind == "pcf":
            longest = self.pitch * photonic_crystal.longest_wavelength_over_pitch(self.hole_diameter / self.pitch)
        else:
            longest = math.pi * self.core_diameter * self.numerical_aperture / _LEAST_V[self.kind]
        return _SELLMEIER_RANGE[0], min(longest, _SELLMEIER_RANGE[1])

    def index_and_area(self, wavelength: RealArray) -> tuple[RealArray, RealArray]:
        radius = self.pitch / math.sqrt(3) if self.kind == "pcf" else self.core_diameter / 2
        size, silica = TWO_PI * radius / wavelength, silica_index(wavelength)
        if self.kind == "pcf":
            v, w = photonic_crystal.v_and_w(self.hole_diameter / self.pitch, wavelength / self.pitch)
            guide = np.sqrt(photonic_crystal.CORE_INDEX**2 - (v**2 - w**2) / size**2) - photonic_crystal.CORE_INDEX
            return silica + guide, radius**2 * fundamental_mode(v, is_parabolic=False).area
        mode = fundamental_mode(size * self.numerical_aperture, self.kind == "graded-index")
        return np.sqrt(silica**2 + self.numerical_aperture**2 - mode.u_squared / size**2), radius**2 * mode.area


def silica_index(wavelength: RealArray) -> RealArray:
    return np.sqrt(1 + sum(strength / (1 - (resonance / wavelength) ** 2) for strength, resonance in _SELLMEIER))


@lru_cache(maxsize=4096)
def guide_of(geometry: Geometry) -> Guide:
    """The mode is solved at Chebyshev nodes in ln ω, whose series can be differentiated without losing digits."""
    highest, lowest = (math.log(angular_frequency(end)) for end in geometry.wavelength_range)
    solved = lowest + (highest - lowest) * (chebyshev.chebpts1(_SOLVED) + 1) / 2
    index, area = geometry.index_and_area(TWO_PI * LIGHT_SPEED / np.exp(solved))
    n, log_area = (Chebyshev.fit(solved, y, _SOLVED - 1, (lowest, highest)) for y in (index, np.log(area)))
    x = np.linspace(lowest, highest, _TABULATED)
    omega = np.exp(x)
    return Guide(Curve(omega, (n.deriv(1) + n.deriv(2))(x) / (LIGHT_SPEED * omega)), Curve(omega, np.exp(log_area(x))))
