"""The tables of a geometry's fundamental mode over frequency, and how they change along a taper."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.geometries.base import Geometry
from hpcfiber.model.fiber.table_taper import STATIONS, TableTaper

_SOLVED, _TABULATED = 56, 600  # wavelengths


class Guide(NamedTuple):
    """Over angular frequency, at the start of the segment."""

    beta2: Curve
    area: Curve
    beta2_taper: TableTaper | None = None
    area_taper: TableTaper | None = None  # of its logarithm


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


def stations_of(geometry: Geometry) -> list[Geometry]:
    return list(map(geometry.at, STATIONS.tolist())) if geometry.is_tapered else [geometry]


def range_of(geometry: Geometry) -> tuple[float, float]:
    """The wavelengths for which its model holds all along the segment."""
    shortest, longest = zip(*(each.wavelength_range for each in stations_of(geometry)), strict=True)
    return max(shortest), min(longest)


@lru_cache(maxsize=4096)
def guide_of(geometry: Geometry) -> Guide:
    band = Band(*range_of(geometry))
    solved, omega = [each.index_and_area(band.wavelengths) for each in stations_of(geometry)], band.omega
    beta2 = [band.beta(index, omega, 2) for index, _ in solved]
    log_area = [band.value(np.log(area), omega) for _, area in solved]
    tapers = (TableTaper(tuple(Curve(omega, each - rows[0]) for each in rows)) for rows in (beta2, log_area))
    return Guide(Curve(omega, beta2[0]), Curve(omega, np.exp(log_area[0])), *(tapers if geometry.is_tapered else ()))
