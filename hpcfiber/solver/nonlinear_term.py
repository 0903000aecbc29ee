"""The nonlinear term of the full equation, in the frequency domain.

For mode k with the other mode l, and J = I_k + B·I_l, it is

    iγ(1 + SΩ)·F[A·(R ∗ J)] + iγ·F[A·((C − B)·I_l − T_R·∂J/∂T)],   R = (1 − f_R)·δ + f_R·h_R,

which is the paper's two-mode model for f_R = 0, and the generalized NLSE for one mode and T_R = 0.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.model import coefficients as column
from hpcfiber.model import raman, tabulated
from hpcfiber.model.case import Case
from hpcfiber.model.coefficients import Coefficients
from hpcfiber.model.constants import TWO_PI, ComplexArray, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import Medium
from hpcfiber.model.grid import Grid
from hpcfiber.solver.fourier import Transforms, aligned
from hpcfiber.solver.kernels import runge_kutta

_NO_DIVISOR = np.empty((2, 0), complex)


class _Rates(NamedTuple):
    """One mode's coefficients at one place, with those of the other mode zero if there is none."""

    gamma: float
    shock_time: float
    cross: float  # B
    excess: float  # γ(C − B)
    slope: float  # γT_R
    raman_filter: ComplexArray | None
    area_weights: RealArray | None


class NonlinearTerm:
    def __init__(self, case: Case, transforms: Transforms) -> None:
        self._grid = grid = case.grid
        self._detuning = grid.detuning
        self._transforms = transforms
        self._potentials = [aligned((grid.points,), float) for _ in case.pulses]
        self._filter = transforms.real_filter()
        self._scale = grid.points**-3.0  # the inverse transform is unnormalised, and the term is cubic in the field
        self._segment: Coefficients | None = None
        self._rates: list[_Rates] = []
        self._has_rest = False

    def move_to(self, segment: Coefficients, fraction: float) -> None:
        if segment is not self._segment or segment.is_tapered:
            self._segment = segment
            self._rates = list(map(self._rates_of, segment.at(fraction).tolist(), segment.segment.media))
            self._has_rest = any(rates.slope or rates.excess for rates in self._rates)

    def _rates_of(self, row: list[float], medium: Medium) -> _Rates:
        is_coupled, constants = len(self._potentials) == 2, row[column.RAMAN_FRACTION : column.RAMAN_TAU_B + 1]
        gamma, cross = row[column.KERR], row[column.XPM_HIGHER_ORDER] * is_coupled
        return _Rates(
            gamma,
            row[column.SHOCK_TIME],
            cross,
            row[column.CROSS_KERR] * is_coupled - gamma * cross,
            row[column.RAMAN_SLOPE],
            _raman_filter(self._grid, medium.raman, medium.raman_gain, *constants) if constants[0] else None,
            _area_weights(self._grid, medium.wavelength, medium.area_table) if medium.area_table else None,
        )

    def evaluate(self, spectrum: ComplexArray, out: ComplexArray, divisor: ComplexArray = _NO_DIVISOR) -> None:
        """Write the term for `spectrum`, over `divisor`, to `out`. `spectrum` is overwritten."""
        field, potentials = spectrum, self._potentials
        self._weigh_by_area(spectrum)
        self._transforms.backward(field)
        if self._has_rest:
            for mode, rates in enumerate(self._rates):
                self._unsteepened_part(field, mode, rates)
            self._transforms.forward(self._rest)
        for mode, rates in enumerate(self._rates):
            runge_kutta.mixed_power(field[mode], field[mode - 1], 1.0, rates.cross, potentials[mode])
            if rates.raman_filter is not None:
                self._filter(potentials[mode], rates.raman_filter)
        for mode, potential in enumerate(potentials):
            runge_kutta.modulate(field[mode], potential)
        self._transforms.forward(field)
        for mode, rates in enumerate(self._rates):
            scale = self._scale * rates.gamma
            runge_kutta.steepen(field[mode], self._detuning, rates.shock_time, scale, divisor[mode], out[mode])
            if self._has_rest:
                runge_kutta.steepen(self._rest[mode], self._detuning, 0.0, self._scale, divisor[mode], field[mode])
                out[mode] += field[mode]
        self._weigh_by_area(out)

    def _unsteepened_part(self, field: ComplexArray, mode: int, rates: _Rates) -> None:
        """Put the second term, not yet transformed, into `_rest`."""
        own, other, potential = field[mode], field[mode - 1], self._potentials[mode]
        runge_kutta.mixed_power(own, other, -rates.slope, -rates.slope * rates.cross, potential)
        self._filter(potential, self._derivative)
        if rates.excess:
            runge_kutta.mixed_power(other, other, rates.excess, 0.0, self._potentials[mode - 1])
            potential += self._potentials[mode - 1]
        self._rest[mode] = own
        runge_kutta.modulate(self._rest[mode], potential)

    def _weigh_by_area(self, spectrum: ComplexArray) -> None:
        for mode, rates in enumerate(self._rates):
            if rates.area_weights is not None:
                runge_kutta.modulate(spectrum[mode], rates.area_weights)

    @cached_property
    def _rest(self) -> ComplexArray:
        return aligned((len(self._potentials), self._grid.points))

    @cached_property
    def _derivative(self) -> ComplexArray:
        return 1j * _half_axis(self._grid) / self._grid.points


def _half_axis(grid: Grid) -> RealArray:
    """The angular frequencies of a real transform, on NumPy's axis: the negative of Ω."""
    return TWO_PI / grid.window * np.arange(grid.points // 2 + 1)


@lru_cache(maxsize=4)
def _raman_filter(grid: Grid, model: str, gain: Curve | None, fraction: float, *taus: float) -> ComplexArray:
    return (1 - fraction + fraction * _delayed_response(grid, model, gain, *taus)) / grid.points


@lru_cache(maxsize=2)
def _delayed_response(
    grid: Grid, model: str, gain: Curve | None, tau1: float, tau2: float, tau_b: float
) -> ComplexArray:
    return raman.response(model, -_half_axis(grid), tau1, tau2, tau_b, gain)


@lru_cache(maxsize=4)
def _area_weights(grid: Grid, wavelength: float, area: Curve) -> RealArray:
    """(A_eff(ω₀)/A_eff(ω))^¼ on each of the four fields keeps the photon number: Lægsgaard, Opt. Express 15, 16110."""
    carrier = angular_frequency(wavelength)
    return (tabulated.held(area, carrier) / tabulated.held(area, carrier + grid.detuning)) ** 0.25
