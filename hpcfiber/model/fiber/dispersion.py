"""The propagation constant β(ω) of one mode, from Taylor coefficients, from D and its slope, or from a table."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, Values, has_taper, value_at


@dataclass(frozen=True)
class Dispersion:
    group_delay: Profile = 0.0  # β₁, less that of the moving frame
    betas: tuple[Profile, ...] = ()  # β₂, β₃, …
    parameter: Profile = 0.0  # D
    slope: Profile | None = None  # dD/dλ; None leaves β₃ to `betas`
    table: Curve | None = None  # over angular frequency
    table_is_index: bool = False  # whether the table holds n_eff rather than β₂
    uncertainty: float = 0.0  # of a smoothed table's β₂ at the carrier
    reference: float = 0.0  # the wavelength at which the coefficients were taken; zero is the carrier
    frame: float = 0.0  # a wavelength whose group velocity the frame has, which gives the mode a group delay
    beta0: float = 0.0  # less one that all modes share
    table_lead: tuple[float, float] = (0.0, 0.0)  # β₀ and β₁ that come with the table, from a geometry

    @property
    def is_tapered(self) -> bool:
        return has_taper(self.group_delay, self.parameter, self.slope, *self.betas)

    @property
    def highest_order(self) -> int:
        return max(3, 1 + len(self.betas))

    def taylor_series(self, wavelength: float, fraction: Values, highest_order: int) -> list[Values]:
        """β₀, β₁, β₂, … in the moving frame, without the table."""
        series = [self.beta0 + self.table_lead[0], value_at(self.group_delay, fraction) + self.table_lead[1]]
        series += [value_at(beta, fraction) for beta in self.betas]
        series += [0.0] * (highest_order + 1 - len(series))
        taken_at = self.reference or wavelength
        origin = angular_frequency(taken_at)
        stretch = taken_at / origin  # −dλ/dω
        series[2] = series[2] - stretch * value_at(self.parameter, fraction)
        if self.slope is not None:
            series[3] = stretch**2 * value_at(self.slope, fraction) - 2 * series[2] / origin
        if self.reference:
            shift = angular_frequency(wavelength) - origin
            series[2:] = [derivative(series, order, shift) for order in range(2, len(series))]
        if self.frame:
            series[1] = series[1] - self._delay_from_carrier(series, wavelength, angular_frequency(self.frame))
        return series

    def _delay_from_carrier(self, series: list[Values], wavelength: float, omega: float) -> Values:
        """β₁(ω) − β₁(ω₀)."""
        carrier = angular_frequency(wavelength)
        delay = derivative([0.0, 0.0, *series[2:]], 1, omega - carrier)
        if self.table:
            beta = propagation_constant(self.table, self.table_is_index)
            delay = delay + float(beta(omega, 1) - beta(carrier, 1))
        return delay

    def beta2_over(self, wavelength: float, omega: RealArray) -> RealArray:
        """At the start of the segment, the table included."""
        series = self.taylor_series(wavelength, 0.0, self.highest_order)
        beta2 = np.zeros(len(omega)) + derivative(series, 2, omega - angular_frequency(wavelength))
        if self.table:
            beta2 += propagation_constant(self.table, self.table_is_index)(np.clip(omega, *self.table.x[[0, -1]]), 2)
        return beta2

    def tabulated_series(self, wavelength: float, highest_order: int) -> list[float]:
        """The β₂ and β₃ that the table adds at the carrier, in their places in the series."""
        series = [0.0] * (highest_order + 1)
        if self.table:
            beta = propagation_constant(self.table, self.table_is_index)
            series[2:4] = (float(beta(angular_frequency(wavelength), order)) for order in (2, 3))
        return series

    def tabulated_phase(self, wavelength: float, detuning: RealArray) -> RealArray:
        """The table's β(ω₀ + Ω) − β₀ − β₁Ω. Beyond the table, its last β₂ holds."""
        if not self.table:
            return np.zeros(1)
        beta, carrier = propagation_constant(self.table, self.table_is_index), angular_frequency(wavelength)
        omega = carrier + detuning
        inside = np.clip(omega, self.table.x[0], self.table.x[-1])
        beyond = omega - inside
        continued = beta(inside) + beyond * (beta(inside, 1) + beyond / 2 * beta(inside, 2))
        return continued - beta(carrier) - beta(carrier, 1) * detuning


def derivative(series: list[Values], order: int, shift: Values) -> Values:
    """Of the Taylor series, at `shift` from its origin."""
    return sum(beta * shift**power / math.factorial(power) for power, beta in enumerate(series[order:]))


@lru_cache(maxsize=32)
def propagation_constant(table: Curve, is_index: bool) -> Any:
    """β(ω) as a spline, up to a straight line."""
    from scipy.interpolate import make_interp_spline

    if not is_index:
        return make_interp_spline(table.x, table.y, k=min(3, len(table.x) - 1)).antiderivative(2)
    # Taking off the mean index first saves digits in the differences that follow.
    return make_interp_spline(table.x, (table.y - table.y.mean()) * table.x / LIGHT_SPEED, k=5)
