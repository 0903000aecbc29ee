"""The values that one mode has in one segment, to its Medium."""

import math
from dataclasses import replace

from hpcfiber.errors import JobError
from hpcfiber.job.data.fibers.tables import Tabulated
from hpcfiber.job.keys import Table
from hpcfiber.job.schema import FIBER
from hpcfiber.model.constants import LIGHT_SPEED, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.dispersion import BETAS, HIGHER_ORDERS, Dispersion
from hpcfiber.model.fiber.effects import EFFECTS
from hpcfiber.model.fiber.gains import GAINS, Gain
from hpcfiber.model.fiber.gains.base import GAIN
from hpcfiber.model.fiber.geometries import stated_geometry
from hpcfiber.model.fiber.loss import Loss
from hpcfiber.model.fiber.materials import silica
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.fiber.nonlinearity import Nonlinearity, has_own_n2
from hpcfiber.model.fiber.profile import Profile, Taper
from hpcfiber.model.fiber.raman import Raman
from hpcfiber.model.parameters import Values

_MOST_DECIBELS = {False: 300, True: 3e4}  # of small-signal gain in a segment, by whether it saturates
_AREA_KEYS = ("effective_area", "effective_area_table")


def medium_faults(values: Values) -> list[str]:
    faults = []
    if "n2" in values and not values.keys() & {*_AREA_KEYS, "geometry", "overlap_table"}:
        faults.append('fiber.n2: γ also needs effective_area, such as "80 um^2", or effective_area_table.')
    for whole in ("dispersion_table", "geometry"):
        if whole in values and (orders := values.keys() & HIGHER_ORDERS):
            faults.append(f"fiber.{min(orders)}: {whole} includes all orders; remove one, or give beta2 in its place.")
    if "gamma_table" in values and (others := values.keys() & {"shock_time", "effective_area_table"}):
        faults.append(f"fiber.{min(others)}: gamma_table already says how γ varies with wavelength; remove one.")
    if values.get("raman") == "file" and "raman_table" not in values:
        faults.append('fiber.raman_table is missing; raman = "file" needs the gain curve or the response.')
    return faults


def require_sound_tables(table: Table, values: Values, wavelength: float) -> None:
    flaws = {name: each.flaw for name, each in values.items() if isinstance(each, Tabulated) and each.flaw}
    if flaws:
        carrier = angular_frequency(wavelength)
        raise JobError(*(f"{table.key(name)}: {flaw.message(carrier)}" for name, flaw in flaws.items()))


def build_medium(values: Values, wavelength: float, first_wavelength: float) -> Medium:
    """`first_wavelength` is the carrier of the first mode."""
    require_sound_tables(Table(FIBER), values, wavelength)
    geometry, nonlinearity = stated_geometry(values), _nonlinearity(values, wavelength)
    if geometry and has_own_n2(values):
        nonlinearity = replace(nonlinearity, n2=values.get("n2", geometry.n2))
    effects = tuple(effect for kind in EFFECTS if (effect := kind(**kind.fields_from(values, wavelength))) != kind())
    dispersion, loss = _dispersion(values, wavelength, first_wavelength), Loss(**Loss.fields_from(values))
    medium = Medium(wavelength, dispersion, loss, nonlinearity, geometry, _gain(values, wavelength), effects)
    return medium.guided(has_own_n2(values) and not values.keys() & _AREA_KEYS) if geometry else medium


def _gain(values: Values, wavelength: float) -> Gain | None:
    return next(filter(None, (kind.of(values, wavelength) for kind in GAINS)), None)


def gain_faults(table: Table, by_mode: list[Values]) -> list[str]:
    gains = {gain: values for values in by_mode if (gain := _gain(values, 1e-6))}
    if not gains:
        return []
    first, values = next(iter(gains.items()))
    chosen_by = next(name for name, each in first.parameters().items() if each.says == GAIN and name in values)
    if len({type(gain) for gain in gains}) > 1:
        return [f"{table.key(chosen_by)}: the modes share one gain medium; describe it in one way for all."]
    if len({gain.saturation_energy for gain in gains}) > 1:
        return [f"{table.key('saturation_energy')}: the modes share one gain medium; give one value for all."]
    decibels = max(gain.peak for gain in gains) * values["length"] * 10 / math.log(10)
    if decibels > (most := _MOST_DECIBELS[first.saturates]):
        return [
            f"{table.key(chosen_by)}: the segment's gain would be {decibels:.4g} dB, over the limit of {most:g}; check "
            f"its unit, which is per length{'' if first.saturates else ', or give a saturation_energy'}."
        ]
    return []


def _dispersion(values: Values, wavelength: float, first_wavelength: float) -> Dispersion:
    is_auto = values.get("group_delay") == "auto"
    frame = first_wavelength if is_auto and wavelength != first_wavelength else 0.0
    count = max((number for number, name in enumerate(BETAS, 1) if name in values), default=0)
    fields: Values = {"reference": frame} | Dispersion.fields_from(values) | ({"group_delay": 0.0} if is_auto else {})
    dispersion = Dispersion(**fields, frame=frame, betas=tuple(values.get(name, 0.0) for name in BETAS[:count]))
    if not isinstance(table := values.get("dispersion_table"), Tabulated):
        return dispersion  # a matrix of betas is shared out among the segment's modes
    if not ((assessment := table.assessment) and assessment.smoothed):
        return replace(dispersion, table=table.curve, table_is_index=table.quantity == "n_eff")
    uncertainty = float(f"{assessment.uncertainty.interpolate(angular_frequency(wavelength)):.2g}")
    return replace(dispersion, table=assessment.smoothed, uncertainty=uncertainty)


def _nonlinearity(values: Values, wavelength: float) -> Nonlinearity:
    steepens, fields = values.get("self_steepening"), Nonlinearity.fields_from(values)
    fields["shock_time"] = values.get("shock_time", 1 / angular_frequency(wavelength)) if steepens else 0.0
    nonlinearity = Nonlinearity(**fields, raman=Raman.of(values))
    if "gamma_table" in values:
        gamma = values["gamma_table"].curve
        # The area that gives this γ at every frequency; self-steepening supplies the factor ω if it is on.
        omega = gamma.x if steepens else angular_frequency(wavelength)
        return replace(nonlinearity, n2=silica.N2, area_table=Curve(gamma.x, silica.N2 * omega / LIGHT_SPEED / gamma.y))
    if reference := values.get("reference_wavelength"):
        return replace(nonlinearity, gamma=_scaled(nonlinearity.gamma, reference / wavelength))
    return nonlinearity


def _scaled(profile: Profile, factor: float) -> Profile:
    if isinstance(profile, Taper):
        return Taper(profile.start * factor, profile.end * factor, profile.exponential)
    return profile * factor
