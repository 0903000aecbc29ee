"""The nonlinear response that one mode meets: the Kerr effect, self-steepening, Raman scattering and cross-phase."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, Values, has_taper, value_at
from hpcfiber.model.fiber.raman import Raman
from hpcfiber.model.fiber.table_taper import TableTaper
from hpcfiber.model.parameters import Form, Modes, Needs, Parameter, Part, key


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


def has_own_n2(values: dict[str, Any]) -> bool:
    """Whether γ follows from a geometry."""
    return "geometry" in values and not values.keys() & {"gamma", "gamma_table"}


_GLASS: dict[str, Any] = {"tapers": True, "modes": Modes.SHARED}
_N2 = Needs(("n2",), says="n2 is given in place of gamma", excuse=lambda values, _: has_own_n2(values))


@dataclass(frozen=True)
class Nonlinearity(Part):
    other_keys = (
        Parameter("gamma_table", Form.GAMMA_TABLE, says="γ", modes=Modes.SHARED),
        Parameter("self_steepening", Form.SWITCH, modes=Modes.SHARED),
    )

    gamma: Profile = key("1/(W m)", says="γ", **_GLASS)
    n2: Profile = key("m^2/W", says="γ", **_GLASS)  # with an area, in place of gamma
    effective_area: Profile = key("m^2", positive=True, says="area", needs=_N2, **_GLASS)
    area_table: Curve | None = key(  # over angular frequency
        Form.AREA_TABLE, None, name="effective_area_table", stored="area_table", says="area", modes=Modes.SHARED
    )
    shock_time: Profile = key("s", least=0, needs=Needs(("self_steepening",), says="self_steepening is true"), **_GLASS)
    xpm_kerr: Profile = key("", 2.0, least=0, tapers=True)
    xpm_higher_order: Profile = key("", 2.0, least=0, tapers=True)
    raman: Raman = Raman()  # noqa: RUF009
    area_taper: TableTaper | None = None  # of the logarithm of `area_table`, from a geometry

    @property
    def is_tapered(self) -> bool:
        return bool(self.area_taper) or has_taper(*vars(self).values(), *vars(self.raman).values())

    def area_at(self, omega: Values, fraction: Values) -> Values:
        """One of the two may be an array."""
        if not self.area_table:
            return value_at(self.effective_area, fraction)
        area = self.area_table.interpolate(omega)
        if taper := self.area_taper:
            return area * np.exp(taper.at(fraction, np.array([each.interpolate(omega) for each in taper.changes])))
        return area if np.ndim(omega) else float(area)

    def area_weights(self, wavelength: float, detuning: RealArray, fraction: float = 0.0) -> RealArray:
        """(A_eff(ω₀)/A_eff(ω))^¼ on all four fields keeps the photon number: Lægsgaard, Opt. Express 15, 16110."""
        carrier = angular_frequency(wavelength)
        return np.power(self.area_at(carrier, fraction) / self.area_at(carrier + detuning, fraction), 0.25)

    def coefficients(self, wavelength: float, fraction: Values) -> NonlinearCoefficients:
        def at(profile: Profile) -> Values:
            return value_at(profile, fraction)

        carrier, gamma, raman = angular_frequency(wavelength), at(self.gamma), self.raman
        if self.n2:
            gamma = at(self.n2) * carrier / (LIGHT_SPEED * self.area_at(carrier, fraction))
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
