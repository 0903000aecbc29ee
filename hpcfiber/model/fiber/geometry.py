"""The dispersion and effective area of a silica fiber's fundamental mode, from its cross-section."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.geometries import photonic_crystal
from hpcfiber.model.fiber.geometries.radial_mode import RadialMode, radial_mode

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
        if self.kind == "pcf":
            radius = self.pitch / math.sqrt(3)
            size, silica = TWO_PI * radius / wavelength, silica_index(wavelength)
            v, w = photonic_crystal.v_and_w(self.hole_diameter / self.pitch, wavelength / self.pitch)
            guide = np.sqrt(photonic_crystal.CORE_INDEX**2 - (v**2 - w**2) / size**2) - photonic_crystal.CORE_INDEX
            return silica + guide, radius**2 * radial_mode(v, is_parabolic=False).area
        index, mode = self.index_and_mode(wavelength)
        return index, (self.core_diameter / 2) ** 2 * mode.area

    def index_and_mode(
        self, wavelength: RealArray, azimuthal: int = 0, radial: int = 1
    ) -> tuple[RealArray, RadialMode]:
        """Of a round core."""
        size, aperture = math.pi * self.core_diameter / wavelength, self.numerical_aperture
        mode = radial_mode(size * aperture, self.kind == "graded-index", azimuthal, radial)
        return np.sqrt(silica_index(wavelength) ** 2 + aperture**2 - mode.u_squared / size**2), mode


def silica_index(wavelength: RealArray) -> RealArray:
    return np.sqrt(1 + sum(strength / (1 - (resonance / wavelength) ** 2) for strength, resonance in _SELLMEIER))


class Band:
    """A mode is solved at Chebyshev nodes in ln(ω − cutoff), whose series keep their digits in derivatives."""

    def __init__(self, shortest: float, longest: float, cutoff: float = 0.0) -> None:
        self._cutoff = cutoff
        self._ends = lowest, highest = [math.log(angular_frequency(end) - cutoff) for end in (longest, shortest)]
        self._solved = lowest + (highest - lowest) * (chebyshev.chebpts1(_SOLVED) + 1) / 2
        self.wavelengths = TWO_PI * LIGHT_SPEED / (np.exp(self._solved) + cutoff)  # at which to solve
        self.omega = np.exp(np.linspace(lowest, highest, _TABULATED)) + cutoff  # at which to tabulate

    def value(self, solved: RealArray, omega: RealArray, order: int = 0) -> RealArray:
        """Of the series through `solved`, or of its derivative in the logarithm."""
        series = Chebyshev(_to_series() @ (solved - solved.mean()), self._ends) + solved.mean()
        return series.deriv(order)(np.log(omega - self._cutoff))

    def beta(self, index: RealArray, omega: RealArray, order: int) -> RealArray:
        """β₀, β₁ or β₂, from the effective index at `wavelengths`."""
        above, (n, slope, bend) = omega - self._cutoff, (self.value(index, omega, each) for each in range(3))
        betas = omega * n, n + omega * slope / above, (2 * slope + omega * (bend - slope) / above) / above
        return betas[order] / LIGHT_SPEED


@cache
def _to_series() -> RealArray:
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_SOLVED), _SOLVED - 1))


@lru_cache(maxsize=4096)
def guide_of(geometry: Geometry) -> Guide:
    band = Band(*geometry.wavelength_range)
    (index, area), omega = geometry.index_and_area(band.wavelengths), band.omega
    return Guide(Curve(omega, band.beta(index, omega, 2)), Curve(omega, np.exp(band.value(np.log(area), omega))))
