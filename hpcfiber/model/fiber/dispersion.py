"""The propagation constant β(ω) of one mode, from Taylor coefficients, from D and its slope, or from a table."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from hpcfiber.model import limits
from hpcfiber.model.constants import LIGHT_SPEED, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, Values, has_taper, value_at
from hpcfiber.model.fiber.table_taper import TableTaper
from hpcfiber.model.parameters import Form, Modes, Needs, Parameter, Part, kept, key

BETAS = [f"beta{order}" for order in range(2, limits.HIGHEST_BETA + 1)]
HIGHER_ORDERS = *BETAS[1:], "dispersion_slope"
SECOND_ORDER, _THIRD_ORDER = "β₂", "β₃"  # what keys say
WHOLE_DELAY = 1e-9  # s/m; light in glass takes five times that


def gives_series(values: dict[str, Any]) -> bool:
    """Whether the dispersion's file is a matrix, with a Taylor series for each mode."""
    return hasattr(values.get("dispersion_table"), "series")


_NUMBERS = Needs(
    (*BETAS, "dispersion", "dispersion_slope", "gamma"),
    says="betas, dispersion or gamma are given as numbers",
    excuse=lambda values, varied: bool(varied) or gives_series(values),
)


@dataclass(frozen=True)
class Dispersion(Part):
    other_keys = (
        *(
            Parameter(name, f"s^{order}/m", tapers=True, says={2: SECOND_ORDER, 3: _THIRD_ORDER}.get(order, ""))
            for order, name in enumerate(BETAS, 2)
        ),
        # β₃ does not replace a table, since that would leave β₂ at zero.
        Parameter("dispersion_table", Form.DISPERSION_TABLE, says=SECOND_ORDER, replaces=HIGHER_ORDERS),
    )

    group_delay: Profile = key("s/m", tapers=True, words=("auto",))  # β₁, less that of the moving frame
    betas: tuple[Profile, ...] = kept(())  # β₂, β₃, …
    parameter: Profile = key("s/m^2", name="dispersion", tapers=True, says=SECOND_ORDER)  # D
    slope: Profile | None = key("s/m^3", None, name="dispersion_slope", tapers=True, says=_THIRD_ORDER)  # dD/dλ
    table: Curve | None = None  # over angular frequency
    table_is_index: bool = False  # whether the table holds n_eff rather than β₂
    uncertainty: float = kept(stored="beta2_uncertainty")  # of a smoothed table's β₂ at the carrier
    # At which the coefficients were taken; zero is the carrier.
    reference: float = key(Form.WAVELENGTH, name="reference_wavelength", modes=Modes.SHARED, needs=_NUMBERS)
    frame: float = kept(stored="frame_wavelength")  # whose group velocity the frame has, which gives a group delay
    beta0: float = kept()  # less one that all modes share
    # What comes with the table, from a geometry.
    table_lead: tuple[float, float] = (0.0, 0.0)  # β₀ and β₁
    table_taper: TableTaper | None = None
    ends_at_cutoff: bool = False

    @property
    def is_tapered(self) -> bool:
        return bool(self.table_taper) or has_taper(self.group_delay, self.parameter, self.slope, *self.betas)

    @property
    def highest_order(self) -> int:
        return max(3, 1 + len(self.betas))

    def taylor_series(self, wavelength: float, fraction: Values, highest_order: int) -> list[Values]:
        """β₀, β₁, β₂, … in the moving frame. Of the table it has only how its β₂ and β₃ change along z."""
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
        if taper := self.table_taper:
            changes = np.array([_tabulated_series(each, wavelength) for each in taper.changes])
            series[2:4] = (series[2 + n] + taper.at(fraction, changes[:, n]) for n in (0, 1))
            if self.frame:
                beta, ends = [propagation_constant(each, False) for each in taper.changes], (self.frame, wavelength)
                delays = [np.subtract(*each(list(map(angular_frequency, ends)), 1)) for each in beta]
                series[1] = series[1] - taper.at(fraction, np.array(delays))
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
            series[2:4] = _tabulated_series(self.table, wavelength, self.table_is_index)
        return series

    def tabulated_phase(self, wavelength: float, detuning: RealArray) -> RealArray:
        """The table's β(ω₀ + Ω) − β₀ − β₁Ω at the start. Beyond the table, its last β₂ holds."""
        return _tabulated_phase(self.table, wavelength, detuning, self.table_is_index) if self.table else np.zeros(1)

    def tapered_phases(self, wavelength: float, detuning: RealArray) -> RealArray:
        """As [station, bin]: how that changes along z, beyond what `taylor_series` has of it."""
        assert self.table_taper
        changes, powers = self.table_taper.changes, np.array([detuning**2 / 2, detuning**3 / 6])
        return np.array(
            [
                _tabulated_phase(each, wavelength, detuning) - _tabulated_series(each, wavelength) @ powers
                for each in changes
            ]
        )


def _tabulated_series(table: Curve, wavelength: float, is_index: bool = False) -> list[float]:
    return [float(propagation_constant(table, is_index)(angular_frequency(wavelength), order)) for order in (2, 3)]


def _tabulated_phase(table: Curve, wavelength: float, detuning: RealArray, is_index: bool = False) -> RealArray:
    beta, carrier = propagation_constant(table, is_index), angular_frequency(wavelength)
    omega = carrier + detuning
    inside = np.clip(omega, table.x[0], table.x[-1])
    beyond = omega - inside
    continued = beta(inside) + beyond * (beta(inside, 1) + beyond / 2 * beta(inside, 2))
    return continued - beta(carrier) - beta(carrier, 1) * detuning


def as_written_difference(a: Any, b: Any) -> float:
    """Of the numbers as they are written, so that it is the one that a user would have written."""
    return float(Decimal(repr(float(a))) - Decimal(repr(float(b))))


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
