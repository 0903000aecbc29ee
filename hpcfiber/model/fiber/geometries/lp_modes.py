"""The modes of a step-index or graded-index core in one linear polarisation: their order, dispersion and shapes."""

import math
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcfiber.model.constants import RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.geometries.guide import Band
from hpcfiber.model.fiber.geometries.radial_mode import RadialMode, cutoffs, quadrature
from hpcfiber.model.fiber.geometries.round_core import RoundCore

_ABOVE_CUTOFF = 1.02  # in frequency; a mode that is nearer reaches far into the cladding, and is not counted
_AZIMUTHAL_ORDERS, _RADIAL_ORDERS = 24, 10  # enough for the first 150 modes
_ANGLES = 4 * _AZIMUTHAL_ORDERS  # for which the mean of a product of four modes is exact


class LP(NamedTuple):
    cutoff: float  # in V
    azimuthal: int
    radial: int
    is_sine: bool

    @property
    def name(self) -> str:
        orders = f"{self.azimuthal}{',' * (max(self.azimuthal, self.radial) > 9)}{self.radial}"
        return f"LP{orders}{'ab'[self.is_sine] * bool(self.azimuthal)}"

    @property
    def group(self) -> int:
        """The modes of a group are degenerate in a parabolic core."""
        return self.azimuthal + 2 * self.radial - 1

    def around(self, angle: RealArray) -> RealArray:
        """With a mean square of 1."""
        return (np.sin if self.is_sine else np.cos)(self.azimuthal * angle) * math.sqrt(1 + bool(self.azimuthal))


@cache
def lp_modes(is_parabolic: bool) -> tuple[LP, ...]:
    """In the order of their cutoffs, which is the same at every wavelength."""
    found = [
        LP(round(cutoff, 7), azimuthal, radial, is_sine)
        for azimuthal in range(_AZIMUTHAL_ORDERS)
        for (radial, cutoff), is_sine in product(
            enumerate(cutoffs(is_parabolic, azimuthal, _RADIAL_ORDERS).tolist(), 1),
            (False, True)[: 1 + bool(azimuthal)],
        )
    ]
    return tuple(sorted(found, key=lambda mode: (round(mode.cutoff, 4), -mode.azimuthal, mode.is_sine))[:150])


def guided_count(geometry: RoundCore, wavelength: float) -> int:
    v = geometry.over_v(wavelength)
    return sum(_ABOVE_CUTOFF * mode.cutoff < v for mode in lp_modes(geometry.is_parabolic))


class ModeDispersion(NamedTuple):
    beta2: Curve  # over angular frequency
    lead: tuple[float, float]  # β₀ and β₁ at the carrier, less those of the first mode


@lru_cache(maxsize=4096)
def dispersion_of(geometry: RoundCore, wavelength: float, mode: int) -> ModeDispersion:
    carrier, kinds = np.array([angular_frequency(wavelength)]), lp_modes(geometry.is_parabolic)
    (band, index, beta2), (first_band, first, _) = (_solved(geometry, *kinds[each][:3]) for each in (mode, 0))
    beta0, beta1 = ((band.beta(index, carrier, n) - first_band.beta(first, carrier, n)).item() for n in (0, 1))
    return ModeDispersion(beta2, (beta0, beta1))


@lru_cache(maxsize=1024)
def _solved(geometry: RoundCore, cutoff: float, azimuthal: int, radial: int) -> tuple[Band, RealArray, Curve]:
    band, (shortest, longest) = Band(*geometry.wavelength_range), geometry.wavelength_range
    if cutoff:
        cut_off = geometry.over_v(cutoff)
        band = Band(shortest, min(longest, cut_off / _ABOVE_CUTOFF), angular_frequency(cut_off))
    index, _ = geometry.index_and_mode(band.wavelengths, azimuthal, radial)
    return band, index, Curve(band.omega, band.beta(index, band.omega, 2))


class Shapes:
    """The first modes at one wavelength. Each is real, with ∫F² dx dy = 1."""

    def __init__(self, geometry: RoundCore, wavelength: float, count: int) -> None:
        self.modes, self.core_radius = lp_modes(geometry.is_parabolic)[:count], geometry.core_diameter / 2
        self._radial = [_radial_mode(geometry, wavelength, mode.azimuthal, mode.radial) for mode in self.modes]
        self.least_decay = min(each.w.item() for each in self._radial)  # in the cladding, per core radius
        self._nodes, self._weights = quadrature(self.least_decay)
        self._scale = 1 / (math.sqrt(math.pi) * self.core_radius)

    def _along_radius(self, radius: RealArray) -> RealArray:
        return np.concatenate([each.at(radius) for each in self._radial])

    def at(self, x: RealArray, y: RealArray) -> RealArray:
        """In 1/m, as [mode, *shape of x]."""
        radii, places = np.unique(np.hypot(x, y) / self.core_radius, return_inverse=True)
        angle = np.arctan2(y, x)
        around = [mode.around(angle) for mode in self.modes]
        return self._along_radius(radii)[:, places.reshape(np.shape(x))] * around * self._scale

    def overlaps(self) -> RealArray:
        """S in 1/m², as a matrix over the pairs of `np.triu_indices`."""
        first, second = np.triu_indices(len(self.modes))
        along = self._along_radius(self._nodes)
        around = np.array([mode.around(np.arange(_ANGLES) * (math.tau / _ANGLES)) for mode in self.modes])
        along, around = along[first] * along[second] * np.sqrt(self._weights), around[first] * around[second]
        angular = around @ around.T / _ANGLES
        return (along @ along.T) * np.where(np.abs(angular) > 1e-9, angular * self._scale**2, 0.0)

    def of_beam(self, diameter: float, offset: float) -> RealArray:
        """The amplitudes that a Gaussian beam of unit power gives the modes. It has a flat phase, and lies along x."""
        from scipy.special import ive

        waist, offset, radius = diameter / 2 / self.core_radius, offset / self.core_radius, self._nodes
        orders = np.array([[mode.azimuthal] for mode in self.modes])
        rings = ive(orders, 2 * radius * offset / waist**2) * np.exp(-(((radius - abs(offset)) / waist) ** 2))
        along_x = [mode.around(np.zeros(1)).item() for mode in self.modes]
        return (self._along_radius(radius) * rings) @ self._weights * along_x * math.sqrt(2) / waist


shapes_of = lru_cache(maxsize=16)(Shapes)


@lru_cache(maxsize=256)
def driven_by_first(geometry: RoundCore, wavelength: float, mode: int) -> float:
    """The overlap of a round mode with the cube of the first, over the first's own."""
    first, other = (
        _radial_mode(geometry, wavelength, 0, each) for each in (1, lp_modes(geometry.is_parabolic)[mode].radial)
    )
    nodes, weights = quadrature(first.w.item())
    cubed = first.at(nodes)[0] ** 3 * weights
    return float(other.at(nodes)[0] @ cubed / (first.at(nodes)[0] @ cubed))


@lru_cache(maxsize=256)
def first_area(geometry: RoundCore, wavelength: float) -> float:
    return _radial_mode(geometry, wavelength, 0, 1).area.item() * (geometry.core_diameter / 2) ** 2


@lru_cache(maxsize=256)
def _radial_mode(geometry: RoundCore, wavelength: float, azimuthal: int, radial: int) -> RadialMode:
    return geometry.index_and_mode(np.array([wavelength]), azimuthal, radial)[1]
