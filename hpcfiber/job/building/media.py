"""The values that one mode has in one segment, to its Medium."""

import math
from dataclasses import replace

from hpcfiber.errors import JobError
from hpcfiber.job.building.geometries import geometry_of
from hpcfiber.job.building.settings import Values
from hpcfiber.job.data.fibers.tables import Tabulated
from hpcfiber.job.keys import BETAS, FIBER, HIGHER_ORDERS, Table
from hpcfiber.job.values.optics import in_hertz
from hpcfiber.model.constants import LIGHT_SPEED, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.dispersion import Dispersion
from hpcfiber.model.fiber.gains.small_signal import Gain
from hpcfiber.model.fiber.geometry import SILICA_N2, guide_of
from hpcfiber.model.fiber.loss import Loss
from hpcfiber.model.fiber.nonlinearity import Nonlinearity
from hpcfiber.model.fiber.parts import Medium
from hpcfiber.model.fiber.profile import Profile, Taper

_RAMAN_TIME = 3e-15
_MOST_DECIBELS = {False: 300, True: 3e4}  # of small-signal gain in a segment, by whether it saturates
_NONLINEAR_KEYS = ("gamma", "n2", "effective_area", "xpm_kerr", "xpm_higher_order")
_AREA_KEYS = ("effective_area", "effective_area_table")
# The models that read each key.
RAMAN_KEYS = {
    "raman_time": ("slope",),
    "raman_fraction": raman.DELAYED_MODELS,
    "raman_tau1": ("blow-wood", "lin-agrawal"),
    "raman_tau2": ("blow-wood", "lin-agrawal"),
    "raman_tau_b": ("lin-agrawal",),
    "raman_table": ("file",),
}


def medium_faults(values: Values) -> list[str]:
    faults = []
    if "n2" in values and not values.keys() & {*_AREA_KEYS, "geometry", "overlap_table"}:
        faults.append('fiber.n2: γ also needs effective_area, such as "80 um^2", or effective_area_table.')
    for whole in ("dispersion_table", "geometry"):
        if whole in values and (orders := HIGHER_ORDERS & values.keys()):
            faults.append(f"fiber.{min(orders)}: {whole} includes all orders; remove one, or give beta2 in its place.")
    if "gamma_table" in values and (others := values.keys() & {"shock_time", "effective_area_table"}):
        faults.append(f"fiber.{min(others)}: gamma_table already says how γ varies with wavelength; remove one.")
    if values.get("raman") == "file" and "raman_table" not in values:
        faults.append('fiber.raman_table is missing; raman = "file" needs the gain curve or the response.')
    return faults


def has_silica_n2(values: Values) -> bool:
    return "geometry" in values and not values.keys() & {"gamma", "gamma_table"}


def require_sound_tables(table: Table, values: Values, wavelength: float) -> None:
    flaws = {name: each.flaw for name, each in values.items() if isinstance(each, Tabulated) and each.flaw}
    if flaws:
        carrier = angular_frequency(wavelength)
        raise JobError(*(f"{table.key(name)}: {flaw.message(carrier)}" for name, flaw in flaws.items()))


def build_medium(values: Values, wavelength: float, first_wavelength: float) -> Medium:
    """`first_wavelength` is the carrier of the first mode."""
    require_sound_tables(Table(FIBER), values, wavelength)
    loss = Loss(values.get("loss", 0.0), _curve(values, "loss_table"), _gain(values, wavelength))
    dispersion, nonlinearity = _dispersion(values, wavelength, first_wavelength), _nonlinearity(values, wavelength)
    if geometry := geometry_of(values):
        guide = guide_of(geometry)
        dispersion = replace(dispersion, table=guide.beta2)
        if has_silica_n2(values):
            area = nonlinearity.area_table if values.keys() & _AREA_KEYS else guide.area
            nonlinearity = replace(nonlinearity, n2=values.get("n2", SILICA_N2), area_table=area)
    return Medium(wavelength, dispersion, loss, nonlinearity, geometry)


def _gain(values: Values, wavelength: float) -> Gain | None:
    given = {"saturation_energy": values.get("saturation_energy", 0.0)}
    given["emission_factor"] = values.get("spontaneous_emission_factor", 0.0)
    if table := _curve(values, "gain_table"):
        return Gain(table=table, **given)
    if "gain_bandwidth" in values:
        given |= {"wavelength": values.get("gain_wavelength", 0.0), "shape": values.get("gain_shape", "gaussian")}
        given["bandwidth"] = in_hertz(values["gain_bandwidth"], given["wavelength"] or wavelength)
    return Gain(values["small_signal_gain"], **given) if values.get("small_signal_gain") else None


def gain_faults(table: Table, by_mode: list[Values]) -> list[str]:
    gains = [gain for values in by_mode if (gain := _gain(values, 1e-6))]
    if len({gain.saturation_energy for gain in gains}) > 1:
        return [f"{table.key('saturation_energy')}: the modes share one gain medium; give one value for all."]
    decibels = max((gain.peak for gain in gains), default=0.0) * by_mode[0]["length"] * 10 / math.log(10)
    if decibels > (most := _MOST_DECIBELS[bool(gains and gains[0].saturation_energy)]):
        return [
            f"{table.key('gain_table' if gains[0].table else 'small_signal_gain')}: the segment's gain would be "
            f"{decibels:.4g} dB, over the limit of {most:g}; check its unit, which is per length"
            + (", or give a saturation_energy." if most == _MOST_DECIBELS[False] else ".")
        ]
    return []


def _dispersion(values: Values, wavelength: float, first_wavelength: float) -> Dispersion:
    is_auto = values.get("group_delay") == "auto"
    frame = first_wavelength if is_auto and wavelength != first_wavelength else 0.0
    count = max((number for number, name in enumerate(BETAS, 1) if name in values), default=0)
    dispersion = Dispersion(
        group_delay=0.0 if is_auto else values.get("group_delay", 0.0),
        reference=values.get("reference_wavelength", frame),
        frame=frame,
        betas=tuple(values.get(name, 0.0) for name in BETAS[:count]),
        parameter=values.get("dispersion", 0.0),
        slope=values.get("dispersion_slope"),
    )
    if not isinstance(table := values.get("dispersion_table"), Tabulated):
        return dispersion  # a matrix of betas is shared out among the segment's modes
    if not ((assessment := table.assessment) and assessment.smoothed):
        return replace(dispersion, table=table.curve, table_is_index=table.quantity == "n_eff")
    uncertainty = float(f"{assessment.uncertainty.interpolate(angular_frequency(wavelength)):.2g}")
    return replace(dispersion, table=assessment.smoothed, uncertainty=uncertainty)


def _nonlinearity(values: Values, wavelength: float) -> Nonlinearity:
    steepens = values.get("self_steepening")
    nonlinearity = Nonlinearity(
        **{name: values[name] for name in _NONLINEAR_KEYS if name in values},
        area_table=_curve(values, "effective_area_table"),
        shock_time=values.get("shock_time", 1 / angular_frequency(wavelength)) if steepens else 0.0,
        raman=_raman(values),
    )
    if gamma := _curve(values, "gamma_table"):
        # The area that gives this γ at every frequency; self-steepening supplies the factor ω if it is on.
        omega = gamma.x if steepens else angular_frequency(wavelength)
        return replace(nonlinearity, n2=SILICA_N2, area_table=Curve(gamma.x, SILICA_N2 * omega / LIGHT_SPEED / gamma.y))
    if reference := values.get("reference_wavelength"):
        return replace(nonlinearity, gamma=_scaled(nonlinearity.gamma, reference / wavelength))
    return nonlinearity


def _scaled(profile: Profile, factor: float) -> Profile:
    if isinstance(profile, Taper):
        return Taper(profile.start * factor, profile.end * factor, profile.exponential)
    return profile * factor


def _raman(values: Values) -> raman.Raman:
    model = values.get("raman", "none")
    given: Values = {"raman_time": _RAMAN_TIME, "raman_fraction": raman.DEFAULT_FRACTION.get(model)} | values
    read = {key: given[key] for key, models in RAMAN_KEYS.items() if model in models and key in given}
    gain = _curve(read, "raman_table")
    constants = {key.removeprefix("raman_"): value for key, value in read.items() if key != "raman_table"}
    return raman.Raman(model, gain=gain, **constants)


def _curve(values: Values, key: str) -> Curve | None:
    return values[key].curve if key in values else None
