"""A table that changes along its segment: given at a few stations, and the polynomial in z through them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from hpcfiber.model.constants import RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Values

STATIONS = (1 + chebyshev.chebpts2(17)) / 2  # as fractions of the segment


@dataclass(frozen=True)
class TableTaper:
    changes: tuple[Curve, ...]  # from the table at the start, at each station

    def at(self, fraction: Values, at_stations: RealArray) -> RealArray:
        """Of anything that is linear in the table, from its values as [station, …]."""
        return np.moveaxis(chebyshev.chebval(2 * np.asarray(fraction) - 1, _series()), 0, -1) @ at_stations

    def integral(self, first: float, last: float, at_stations: RealArray) -> RealArray:
        """Likewise, over fractions of the segment."""
        before, after = chebyshev.chebval([2 * first - 1, 2 * last - 1], _antiderivative()).T
        return (after - before) @ at_stations


@cache
def _series() -> RealArray:
    """As [degree, station], of the polynomial that is 1 at that station alone."""
    return np.linalg.inv(chebyshev.chebvander(2 * STATIONS - 1, len(STATIONS) - 1))


@cache
def _antiderivative() -> RealArray:
    return chebyshev.chebint(_series(), scl=0.5)
