"""The nonlinear response that one mode meets: the Kerr effect, self-steepening, Raman scattering and cross-phase."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, Values, has_taper, value_at
from hpcfiber.model.fiber.raman import Raman


class NonlinearCoefficients(NamedTuple):
    """The products stand here as such, because a split step needs their integrals over its length."""

    kerr: Any  # γ
    cross_kerr: Any  # γC
    steepening: Any  # γS
    cross_steepening: Any  # γSB
    raman_slope: Any  # γT_R
    cross_raman_slope: Any  # γT_R·B
    shock_time: Any  # S
    xpm_higher_order: Any  # B
    raman_fraction: Any
    raman_tau1: Any
    raman_tau2: Any
    raman_tau_b: Any


RECORD = np.dtype([(name, float) for name in NonlinearCoefficients._fields], align=True)


def as_records(values: RealArray) -> np.ndarray:
    """The last axis of an array of coefficients, as fields with the names of NonlinearCoefficients."""
    return values.view(RECORD)[..., 0]


@dataclass(frozen=True)
class Nonlinearity:
    gamma: Profile = 0.0
    n2: Profile = 0.0  # with an area, in place of gamma
    effective_area: Profile = 0.0
    area_table: Curve | None = None  # over angular frequency
    shock_time: Profile = 0.0  # zero without self-steepening
    xpm_kerr: Profile = 2.0
    xpm_higher_order: Profile = 2.0
    raman: Raman = Raman()  # noqa: RUF009

    @property
    def is_tapered(self) -> bool:
        return has_taper(*vars(self).values(), *vars(self.raman).values())

    def coefficients(self, wavelength: float, fraction: Values) -> NonlinearCoefficients:
        def at(profile: Profile) -> Values:
            return value_at(profile, fraction)

        carrier, gamma, raman = angular_frequency(wavelength), at(self.gamma), self.raman
        if self.n2:
            area = float(self.area_table.interpolate(carrier)) if self.area_table else at(self.effective_area)
            gamma = at(self.n2) * carrier / (LIGHT_SPEED * area)
        steepening, slope, higher = gamma * at(self.shock_time), gamma * at(raman.time), at(self.xpm_higher_order)
        return NonlinearCoefficients(
            kerr=gamma,
            cross_kerr=gamma * at(self.xpm_kerr),
            steepening=steepening,
            cross_steepening=steepening * higher,
            raman_slope=slope,
            cross_raman_slope=slope * higher,
            shock_time=at(self.shock_time),
            xpm_higher_order=higher,
            raman_fraction=at(raman.fraction),
            raman_tau1=at(raman.tau1),
            raman_tau2=at(raman.tau2),
            raman_tau_b=at(raman.tau_b),
        )


def area_weights(area: Curve, wavelength: float, detuning: RealArray) -> RealArray:
    """(A_eff(ω₀)/A_eff(ω))^¼ on each of the four fields keeps the photon number: Lægsgaard, Opt. Express 15, 16110."""
    carrier = angular_frequency(wavelength)
    return (area.interpolate(carrier) / area.interpolate(carrier + detuning)) ** 0.25
