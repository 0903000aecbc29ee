"""The coefficients of the propagation equation within one segment, as arrays indexed [mode, column]."""

import math
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from hpcfiber.model import tabulated
from hpcfiber.model.constants import LIGHT_SPEED, RealArray, angular_frequency
from hpcfiber.model.fiber import Medium, Segment, value_at

# The columns. The first six are the products that a split step needs integrated over its length.
KERR, CROSS_KERR = 0, 1  # γ, γC
STEEPENING, CROSS_STEEPENING = 2, 3  # γS, γSB
RAMAN_SLOPE, CROSS_RAMAN_SLOPE = 4, 5  # γT_R, γT_R·B
SHOCK_TIME, XPM_HIGHER_ORDER, RAMAN_FRACTION, RAMAN_TAU1, RAMAN_TAU2, RAMAN_TAU_B = range(6, 12)
LOSS = 12
GROUP_DELAY = 13  # δ, then β₂, β₃, …: the Taylor series of the phase
BETA2, BETA3 = 14, 15

_TAPER_NODES = 256  # resolves exponentials, and the 1/A_eff of an area that changes 200-fold, to round-off


class Coefficients:
    """Values and integrals over a segment, at positions given as fractions of its length."""

    def __init__(self, segment: Segment, beta_count: int) -> None:
        self.segment = segment
        self.is_tapered = any(medium.is_tapered for medium in segment.media)
        self.start = np.array([_columns(medium, 0.0, beta_count) for medium in segment.media])
        self.samples = self.start[np.newaxis]  # [position, mode, column]
        if self.is_tapered:
            self._fit_taper(beta_count)

    def _fit_taper(self, beta_count: int) -> None:
        """Products of tapers have no handy antiderivative, so integrate their Chebyshev series."""
        fractions, to_series, to_antiderivative = _chebyshev_fit()
        per_mode = [np.broadcast_arrays(fractions, *_columns(m, fractions, beta_count))[1:] for m in self.segment.media]
        self.samples = np.array(per_mode).transpose(2, 0, 1)
        # Fitting the change from the start keeps the columns that do not taper exact.
        change = (self.samples - self.start).reshape(_TAPER_NODES, -1)
        self._degrees = np.arange(_TAPER_NODES + 1)
        self._series, self._antiderivative = np.zeros((2, _TAPER_NODES + 1, change.shape[1]))
        tapering = change.any(axis=0)
        self._series[:-1, tapering] = to_series @ change[:, tapering]
        self._antiderivative[:, tapering] = to_antiderivative @ change[:, tapering]

    def _basis(self, fraction: float) -> RealArray:
        return np.cos(self._degrees * math.acos(min(1.0, max(-1.0, 1 - 2 * fraction))))

    def at(self, fraction: float) -> RealArray:
        if not self.is_tapered:
            return self.start
        return self.start + (self._basis(fraction) @ self._series).reshape(self.start.shape)

    def integral(self, first: float, last: float) -> RealArray:
        mean = self.start * (last - first)
        if self.is_tapered:
            mean += ((self._basis(last) - self._basis(first)) @ self._antiderivative).reshape(mean.shape)
        return mean * self.segment.length

    def at_carrier(self, fraction: float) -> RealArray:
        """As `at`, with what tables add: for length scales, not for solving."""
        return self.at(fraction) + self.tabulated

    @cached_property
    def tabulated(self) -> RealArray:
        """The β₂, β₃ and loss that tables add at the carrier: for length scales, not for solving."""
        values = np.zeros(self.start.shape)
        for mode, medium in enumerate(self.segment.media):
            carrier = angular_frequency(medium.wavelength)
            if table := medium.dispersion_table:
                values[mode, BETA2 : BETA3 + 1] += tabulated.betas_at(table, bool(medium.index_table), carrier)
            if medium.loss_table:
                values[mode, LOSS] += tabulated.held(medium.loss_table, carrier)
        return values


@cache
def _chebyshev_fit() -> tuple[RealArray, RealArray, RealArray]:
    """The nodes as fractions of a segment, and the matrices from values there to the series and to its integral."""
    angles = (np.arange(_TAPER_NODES) + 0.5) * math.pi / _TAPER_NODES
    to_series = np.cos(np.outer(np.arange(_TAPER_NODES), angles)) * (2 / _TAPER_NODES)
    to_series[0] /= 2
    return (1 - np.cos(angles)) / 2, to_series, chebyshev.chebint(to_series, scl=-0.5)


def _columns(medium: Medium, fraction: RealArray | float, beta_count: int) -> list:
    def value(name: str) -> RealArray | float:
        return value_at(getattr(medium, name), fraction)

    carrier = angular_frequency(medium.wavelength)
    gamma = value("gamma")
    if medium.n2:
        area = float(tabulated.held(medium.area_table, carrier)) if medium.area_table else value("effective_area")
        gamma = value("n2") * carrier / (LIGHT_SPEED * area)
    betas = [value_at(beta, fraction) for beta in medium.betas] + [0.0] * (beta_count - len(medium.betas))
    stretch = medium.wavelength / carrier  # −dλ/dω
    betas[0] = betas[0] - stretch * value("dispersion")
    if medium.dispersion_slope is not None:
        betas[1] = stretch**2 * value("dispersion_slope") - 2 * betas[0] / carrier
    higher = value("xpm_higher_order")
    steepening, slope = gamma * value("shock_time"), gamma * value("raman_time")
    return [
        *(gamma, gamma * value("xpm_kerr"), steepening, steepening * higher, slope, slope * higher),
        *(value("shock_time"), higher, value("raman_fraction")),
        *(value("raman_tau1"), value("raman_tau2"), value("raman_tau_b")),
        *(value("loss"), value("group_delay"), *betas),
    ]
