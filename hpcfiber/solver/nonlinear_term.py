"""The nonlinear term of the full equation, in the frequency domain.

For mode k with the other mode l, and J = I_k + B·I_l, it is

    iγ(1 + SΩ)·F[A·(R ∗ J)] + iγ·F[A·((C − B)·I_l − T_R·∂J/∂T)],   R = (1 − f_R)·δ + f_R·h_R,

which is the paper's two-mode model for f_R = 0, and the generalized NLSE for one mode and T_R = 0.
"""

from functools import cached_property, lru_cache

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


class NonlinearTerm:
    def __init__(self, case: Case, transforms: Transforms) -> None:
        self._grid = grid = case.grid
        self._detuning = grid.detuning
        self._transforms = transforms
        self._potentials = [aligned((grid.points,), float) for _ in case.pulses]
        self._half_spectrum = aligned((grid.points // 2 + 1,))
        self._out = aligned((case.modes, grid.points))

    def __call__(self, spectrum: ComplexArray, segment: Coefficients, fraction: float) -> ComplexArray:
        """The term for `spectrum`, which is overwritten. The array returned is reused."""
        media, values, field, out = segment.segment.media, segment.at(fraction).tolist(), spectrum, self._out
        self._weigh_by_area(spectrum, media)
        self._transforms.backward(field)
        has_rest = [self._unsteepened_part(field, mode, row) for mode, row in enumerate(values)]
        for mode, row in enumerate(values):
            self._steepened_potential(field, mode, row, media[mode])
        for mode, potential in enumerate(self._potentials):
            runge_kutta.modulate(field[mode], potential)
        self._transforms.forward(field)
        # The inverse transform is unnormalised, and the term is cubic in the field.
        scale = self._grid.points**-3.0
        for mode, row in enumerate(values):
            runge_kutta.steepen(
                field[mode], self._detuning, row[column.SHOCK_TIME], scale * row[column.KERR], out[mode]
            )
            if has_rest[mode]:
                runge_kutta.steepen(self._rest[mode], self._detuning, 0.0, scale, field[mode])
                out[mode] += field[mode]
        self._weigh_by_area(out, media)
        return out

    def _steepened_potential(self, field: ComplexArray, mode: int, row: list[float], medium: Medium) -> None:
        potential = self._potentials[mode]
        other_weight = row[column.XPM_HIGHER_ORDER] if len(field) == 2 else 0.0
        runge_kutta.mixed_power(field[mode], field[mode - 1], 1.0, other_weight, potential)
        if row[column.RAMAN_FRACTION]:
            constants = row[column.RAMAN_FRACTION : column.RAMAN_TAU_B + 1]
            response = _raman_filter(self._grid, medium.raman, medium.raman_gain, *constants)
            self._transforms.filter_real(potential, response, self._half_spectrum)

    def _unsteepened_part(self, field: ComplexArray, mode: int, row: list[float]) -> bool:
        """Put the transform of the second term into `_rest`, and return whether there is one."""
        own, other, potential = field[mode], field[mode - 1], self._potentials[mode]
        is_coupled = len(field) == 2
        excess = row[column.CROSS_KERR] - row[column.KERR] * row[column.XPM_HIGHER_ORDER] if is_coupled else 0.0
        if not excess and not row[column.RAMAN_SLOPE]:
            return False
        cross_slope = row[column.CROSS_RAMAN_SLOPE] if is_coupled else 0.0
        runge_kutta.mixed_power(own, other, -row[column.RAMAN_SLOPE], -cross_slope, potential)
        self._transforms.filter_real(potential, self._derivative, self._half_spectrum)
        if excess:
            runge_kutta.mixed_power(other, other, excess, 0.0, self._potentials[mode - 1])
            potential += self._potentials[mode - 1]
        self._rest[mode] = own
        runge_kutta.modulate(self._rest[mode], potential)
        self._transforms.forward(self._rest[mode : mode + 1])
        return True

    def _weigh_by_area(self, spectrum: ComplexArray, media: tuple[Medium, ...]) -> None:
        for mode, medium in enumerate(media):
            if medium.area_table:
                runge_kutta.modulate(spectrum[mode], _area_weights(self._grid, medium.wavelength, medium.area_table))

    @cached_property
    def _rest(self) -> ComplexArray:
        return aligned(self._out.shape)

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
