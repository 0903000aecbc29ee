"""The [fiber] table and its segments, to a Fiber."""

from functools import lru_cache
from typing import Any

from hpcfiber.errors import JobError
from hpcfiber.job import limits
from hpcfiber.job.keys import BETAS, FIBER, HIGHER_ORDERS, RIVALS, SEGMENT, Table
from hpcfiber.job.settings import Values, overlay
from hpcfiber.model import raman
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, angular_frequency
from hpcfiber.model.fiber import Fiber, Medium, Segment, Taper
from hpcfiber.model.formatting import counted, quantity

Items = tuple[tuple[str, Any], ...]

_RAMAN_TIME = 3e-15
_AS_GIVEN = frozenset(
    {"dispersion", "dispersion_slope", "group_delay", "loss", "gamma", "n2", "effective_area"}
    | {"gain", "noise_figure", "xpm_kerr", "xpm_higher_order"}
)
_RAMAN_KEYS = {
    "raman_time": ("slope",),
    "raman_fraction": raman.DELAYED_MODELS,
    "raman_tau1": ("blow-wood", "lin-agrawal"),
    "raman_tau2": ("blow-wood", "lin-agrawal"),
    "raman_tau_b": ("lin-agrawal",),
    "raman_table": ("file",),
}
_COMPANIONS = {
    "shock_time": ("self_steepening", "self_steepening is true"),
    "effective_area": ("n2", "n2 is given in place of gamma"),
    "noise_figure": ("gain", "there is an amplifier's gain"),
}
_TABLES = ("dispersion_table", "loss_table", "effective_area_table")


@lru_cache(maxsize=1024)
def build_fiber(
    common_items: Items, segment_items: tuple[Items, ...], wavelengths: tuple[float, ...], varied: frozenset[str]
) -> Fiber:
    """`varied` are the keys that are swept or overridden: a key that only some of their values use may stay."""
    common, owns = dict(common_items), [dict(items) for items in segment_items]
    tables = {Table(FIBER): common} | {Table(SEGMENT, number): own for number, own in enumerate(owns, 1)}
    if faults := [
        fault for table, values in tables.items() for fault in _table_faults(table, values, wavelengths, bool(owns))
    ]:
        raise JobError(*faults)
    length = common.pop("length", None) or sum(own["length"] for own in owns)
    owns, modes = owns or [{"length": length}], range(len(wavelengths))
    by_mode = [[overlay(_of_mode(common, mode), _of_mode(own, mode)) for mode in modes] for own in owns]
    faults = _unused_keys(Table(FIBER), common, [values for media in by_mode for values in media], varied)
    for number, (own, media) in enumerate(zip(owns, by_mode, strict=True), 1):
        faults += _unused_keys(Table(SEGMENT, number), own, media, varied)
    faults += [fault for media in by_mode for values in media for fault in _medium_faults(values)]
    if not faults:
        segments = (Segment(media[0]["length"], tuple(map(_medium, media, wavelengths))) for media in by_mode)
        fiber = Fiber(length, tuple(segments))
        faults = _size_faults(fiber)
    if faults:
        raise JobError(*faults)
    return fiber


def _of_mode(values: Values, mode: int) -> Values:
    chosen = {name: value[mode] if isinstance(value, tuple) else value for name, value in values.items()}
    return {name: value for name, value in chosen.items() if value is not None}


def _table_faults(table: Table, values: Values, wavelengths: tuple[float, ...], has_segments: bool) -> list[str]:
    faults = []
    for name, value in values.items():
        per_mode = value if isinstance(value, tuple) else (value,) * len(wavelengths)
        if len(per_mode) != len(wavelengths):
            faults.append(
                f"{table.key(name)}: a list gives one value per mode, and the job has "
                f"{counted(len(wavelengths), 'mode')}, not {len(per_mode)}; to try several values, use [[sweep]]."
            )
        elif table.section == FIBER and has_segments and any(isinstance(each, Taper) for each in per_mode):
            faults.append(f"{table.key(name)}: a taper runs over one segment; move it into the segments that taper.")
        elif name in _TABLES:
            for data, wavelength in zip(per_mode, wavelengths, strict=True):
                if data and not data.curve.covers(angular_frequency(wavelength)):
                    ends = (quantity(TWO_PI * LIGHT_SPEED / data.curve.x[end], "m") for end in (-1, 0))
                    faults.append(
                        f"{table.key(name)}: {data.path} covers {' to '.join(ends)}, but the pulse is at "
                        f"{quantity(wavelength, 'm')}; check the table's unit."
                    )
    return faults


def _unused_keys(table: Table, written: Values, media: list[Values], varied: frozenset[str]) -> list[str]:
    """A key that none of the media it reaches reads is a term that the user expects, and would not get."""
    faults = []
    for name in filter(written.__contains__, (*_RAMAN_KEYS, *_COMPANIONS)):
        reached = [values for values in media if name in values]
        if name in _RAMAN_KEYS:
            models = _RAMAN_KEYS[name]
            is_used = "raman" in varied or any(values.get("raman") in (*models, "none") for values in reached)
            needs = f"raman is {' or '.join(models)}"
        else:
            companion, needs = _COMPANIONS[name]
            is_used = bool(RIVALS[companion] & varied) or any(companion in values for values in reached)
        if reached and not is_used:
            faults.append(f"{table.key(name)}: it has no effect unless {needs}; set that, or remove it.")
    return faults


def _medium_faults(values: Values) -> list[str]:
    faults = []
    if "n2" in values and "effective_area" not in values and "effective_area_table" not in values:
        faults.append('fiber.n2: γ also needs effective_area, such as "80 um^2", or effective_area_table.')
    if "dispersion_table" in values and (orders := HIGHER_ORDERS & values.keys()):
        faults.append(
            f"fiber.{min(orders)}: dispersion_table holds every order; remove one, or give beta2 in its place."
        )
    if values.get("raman") == "file" and "raman_table" not in values:
        faults.append('fiber.raman_table is missing; raman = "file" needs the gain curve.')
    return faults


def _medium(values: Values, wavelength: float) -> Medium:
    fields = {name: values[name] for name in _AS_GIVEN if name in values}
    if "gain" not in values:
        fields.pop("noise_figure", None)  # inherited by a segment that has no amplifier
    highest = max((index for index, name in enumerate(BETAS, 1) if name in values), default=0)
    if table := values.get("dispersion_table"):
        fields["index_table" if table.quantity == "n_eff" else "beta2_table"] = table.curve
    for name, field in (("loss_table", "loss_table"), ("effective_area_table", "area_table")):
        if name in values:
            fields[field] = values[name].curve
    if values.get("self_steepening"):
        fields["shock_time"] = values.get("shock_time", 1 / angular_frequency(wavelength))
    model = values.get("raman", "none")
    defaults = {"raman_time": _RAMAN_TIME, "raman_fraction": raman.DEFAULT_FRACTION.get(model)}
    fields |= {name: value for name, value in (defaults | values).items() if model in _RAMAN_KEYS.get(name, ())}
    if model == "file":
        fields["raman_gain"] = fields.pop("raman_table").curve
    return Medium(wavelength, tuple(values.get(name, 0.0) for name in BETAS[:highest]), raman=model, **fields)


def _size_faults(fiber: Fiber) -> list[str]:
    crossed = len(fiber.segments) * fiber.length / fiber.period
    if crossed > limits.SEGMENTS_CROSSED:
        return [
            f"fiber.length: the light would cross {crossed:.3g} segments, and the limit is "
            f"{limits.SEGMENTS_CROSSED:,}; check the units of the lengths."
        ]
    return [
        f"fiber.segment.{number}.length: it is under 1e-10 of fiber.length, too short to place; check its unit."
        for number, segment in enumerate(fiber.segments, 1)
        if segment.length < 1e-10 * fiber.length
    ]
