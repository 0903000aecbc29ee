"""The coefficients of the propagation equation within one segment: their values anywhere, and their integrals."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.fiber.parts import Segment
from hpcfiber.model.fiber.profile import Values, value_at

_TAPER_NODES = 256  # resolves exponentials, and the 1/A_eff of an area that changes 200-fold, to round-off
_DEGREES = np.arange(_TAPER_NODES + 1)


class AlongSegment:
    """Numbers of each mode, as [mode, number], at positions given as fractions of the segment's length."""

    def __init__(
        self, segment: Segment, numbers: Callable[[Medium, Values], Sequence[Values]], is_tapered: bool
    ) -> None:
        self._length, self._is_tapered = segment.length, is_tapered
        self.start = np.array([numbers(medium, 0.0) for medium in segment.media], float)
        self.samples = self.start[np.newaxis]  # [position, mode, number]
        if is_tapered:
            fractions = _chebyshev_fit()[0]
            per_mode = [np.broadcast_arrays(fractions, *numbers(medium, fractions))[1:] for medium in segment.media]
            self.samples = np.ascontiguousarray(np.array(per_mode).transpose(2, 0, 1))
            self._fit_taper()

    def _fit_taper(self) -> None:
        """Products of tapers have no handy antiderivative, so integrate their Chebyshev series."""
        _, to_series, to_antiderivative = _chebyshev_fit()
        # Fitting the change from the start keeps the numbers that do not taper exact.
        change = (self.samples - self.start).reshape(_TAPER_NODES, -1)
        self._series, self._antiderivative = np.zeros((2, _TAPER_NODES + 1, change.shape[1]))
        tapering = change.any(axis=0)
        self._series[:-1, tapering] = to_series @ change[:, tapering]
        self._antiderivative[:, tapering] = to_antiderivative @ change[:, tapering]

    def at(self, fraction: float) -> RealArray:
        if not self._is_tapered:
            return self.start
        return self.start + (_basis(fraction) @ self._series).reshape(self.start.shape)

    def integral(self, first: float, last: float) -> RealArray:
        mean = self.start * (last - first)
        if self._is_tapered:
            mean += ((_basis(last) - _basis(first)) @ self._antiderivative).reshape(mean.shape)
        return mean * self._length


class Coefficients:
    """`dispersion` is β₀, β₁, β₂, …; `loss` is α alone; `nonlinearity` is in the order of NonlinearCoefficients.

    Tables are not in them, since the solver applies those bin by bin.
    """

    def __init__(self, segment: Segment, highest_order: int) -> None:
        self.segment, self._highest_order = segment, highest_order
        tapers = [(m.dispersion.is_tapered, m.loss.is_tapered, m.nonlinearity.is_tapered) for m in segment.media]
        dispersion_tapers, loss_tapers, nonlinearity_tapers = map(any, zip(*tapers, strict=True))
        self.is_tapered = dispersion_tapers or loss_tapers or nonlinearity_tapers
        self.dispersion = AlongSegment(
            segment, lambda m, at: m.dispersion.taylor_series(m.wavelength, at, highest_order), dispersion_tapers
        )
        self.loss = AlongSegment(segment, lambda m, at: [value_at(m.loss.rate, at)], loss_tapers)
        self.nonlinearity = AlongSegment(
            segment, lambda m, at: m.nonlinearity.coefficients(m.wavelength, at), nonlinearity_tapers
        )

    @cached_property
    def tabulated_dispersion(self) -> RealArray:
        """What tables add to `dispersion` at the carrier: for length scales, not for solving."""
        return np.array([m.dispersion.tabulated_series(m.wavelength, self._highest_order) for m in self.segment.media])

    @cached_property
    def tabulated_loss(self) -> RealArray:
        """Likewise for `loss`."""
        return np.array([medium.tabulated_loss(np.zeros(1)) for medium in self.segment.media])

    def beta2_at(self, fraction: float) -> RealArray:
        """Of each mode at its carrier, tables included."""
        return (self.dispersion.at(fraction) + self.tabulated_dispersion)[:, 2]


def _basis(fraction: float) -> RealArray:
    return np.cos(_DEGREES * math.acos(min(1.0, max(-1.0, 1 - 2 * fraction))))


@cache
def _chebyshev_fit() -> tuple[RealArray, RealArray, RealArray]:
    """The nodes as fractions of a segment, and the matrices from values there to the series and to its integral."""
    angles = (np.arange(_TAPER_NODES) + 0.5) * math.pi / _TAPER_NODES
    to_series = np.cos(np.outer(np.arange(_TAPER_NODES), angles)) * (2 / _TAPER_NODES)
    to_series[0] /= 2
    return (1 - np.cos(angles)) / 2, to_series, chebyshev.chebint(to_series, scl=-0.5)
