"""The [fiber] table and its segments, to a Fiber."""

from functools import lru_cache
from typing import Any

from hpcfiber.errors import JobError
from hpcfiber.formatting import counted, quantity
from hpcfiber.job.building import couplings, model_faults
from hpcfiber.job.building.elements import build_element, inline_elements, misplaced_keys
from hpcfiber.job.building.geometries import geometry_faults
from hpcfiber.job.building.media import RAMAN_KEYS, build_medium, gain_faults, has_silica_n2, medium_faults
from hpcfiber.job.building.settings import Values, of_mode, overlay
from hpcfiber.job.data.fibers.beta_matrix import BetaMatrix
from hpcfiber.job.keys import BETAS, FIBER, RIVALS, SEGMENT, Table
from hpcfiber.model import limits
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, angular_frequency
from hpcfiber.model.elements import ELEMENTS, Element
from hpcfiber.model.fiber.coupling import INTENSITY, MULTIMODE
from hpcfiber.model.fiber.geometry import GEOMETRY_KEYS
from hpcfiber.model.fiber.parts import Fiber, Segment
from hpcfiber.model.fiber.profile import Taper

Items = tuple[tuple[str, Any], ...]

_COMPANIONS = {
    "shock_time": ("self_steepening", "self_steepening is true"),
    "effective_area": ("n2", "n2 is given in place of gamma"),
    "coherent_coupling": ("beat_length", "beat_length is given"),
    "pmd_section": ("pmd", "pmd is given"),
    "gain_bandwidth": ("small_signal_gain", "small_signal_gain is given"),
    "gain_wavelength": ("gain_bandwidth", "gain_bandwidth is given"),
    "gain_shape": ("gain_bandwidth", "gain_bandwidth is given"),
    "saturation_energy": ("small_signal_gain", "small_signal_gain or gain_table is given"),
    "spontaneous_emission_factor": ("small_signal_gain", "small_signal_gain or gain_table is given"),
} | {
    other.name: (element.parameters[0].name, f"the {element.kind}'s {element.parameters[0].name} is given")
    for element in ELEMENTS
    for other in element.parameters[1:]
    if element.is_inline
}
_TABLES = ("dispersion_table", "loss_table", "effective_area_table", "gamma_table", "gain_table", "transmission_table")
_SIZES = tuple(dict.fromkeys(name for names in GEOMETRY_KEYS.values() for name in names))
_TAKEN_AT_REFERENCE = (*BETAS, "dispersion", "dispersion_slope", "gamma")
_DISPERSION_KEYS = (*_TAKEN_AT_REFERENCE[:-1], "dispersion_table", "reference_wavelength", "geometry", *_SIZES)


@lru_cache(maxsize=1024)
def build_fiber(
    common_items: Items, segment_items: tuple[Items, ...], wavelengths: tuple[float, ...], varied: frozenset[str]
) -> Fiber:
    """`varied` are the keys that are swept or overridden: a key that only some of their values use may stay."""
    common, owns = dict(common_items), [dict(items) for items in segment_items]
    tables = {Table(FIBER): common} | {Table(SEGMENT, number): own for number, own in enumerate(owns, 1)}
    model, faults = common.get("model", INTENSITY), []
    for table, values in tables.items():
        faults += _table_faults(table, values, wavelengths, bool(owns)) + model_faults.key_faults(
            table, values, model, varied
        )
    if faults:
        raise JobError(*faults)
    fibers = {table: own for table, own in tables.items() if table.number and "element" not in own}
    if owns and not fibers:
        raise JobError("fiber.segment: there are only elements; add a segment of fiber, with a length.")
    length = common.pop("length", None) or sum(own["length"] for own in fibers.values())
    fibers, modes = fibers or {Table(FIBER): {"length": length}}, range(len(wavelengths))
    by_mode = {table: [overlay(of_mode(common, m), of_mode(own, m)) for m in modes] for table, own in fibers.items()}
    faults = _unused_keys(Table(FIBER), common, [values for media in by_mode.values() for values in media], varied)
    for table, media in by_mode.items():
        faults += _unused_keys(table, fibers[table], media, varied)
    faults += [fault for media in by_mode.values() for values in media for fault in medium_faults(values)]
    for table, media in by_mode.items():
        faults += gain_faults(table, media) + model_faults.polarisation_faults(table, media, length)
        faults += _walk_off_faults(media) if model == INTENSITY else []
        unsound = [fault for pair in zip(media, wavelengths, strict=True) for fault in geometry_faults(*pair)]
        faults += unsound or (model_faults.multimode_faults(table, media, wavelengths[0]) if model == MULTIMODE else [])
    faults += model_faults.splice_faults([media[0] for media in by_mode.values()]) if model == MULTIMODE else []
    if not faults:
        parts: list[Segment | Element] = []
        reached, last = 0.0, Table(FIBER)
        for table in list(tables)[bool(owns) :]:
            if not (media := by_mode.get(table, [])):
                parts.append(build_element(table, tables[table], wavelengths, model))
                if reached > length * (1 + 1e-13):
                    faults.append(
                        f"{table.key('element')}: the light never reaches it; remove fiber.length, and set or sweep "
                        f"{last.key('length')} in its place."
                    )
                continue
            reached, last = reached + media[0]["length"], table
            built = (build_medium(values, wavelengths[mode], wavelengths[0]) for mode, values in enumerate(media))
            parts += (
                couplings.build_segment(model, media, tuple(built), length),
                *inline_elements(media, wavelengths, model),
            )
        fiber = Fiber(length, tuple(parts))
        faults += _size_faults(fiber, list(by_mode))
    if faults:
        raise JobError(*dict.fromkeys(faults))
    return fiber


def _walk_off_faults(media: list[Values]) -> list[str]:
    is_auto = [values.get("group_delay") == "auto" for values in media]
    curves = [{name: values.get(name) for name in _DISPERSION_KEYS} for values in media]
    if any(is_auto[1:]) and any(curve != curves[0] for curve in curves):
        return [
            'fiber.group_delay: "auto" follows one dispersion curve from carrier to carrier, and these modes have '
            "different ones; give the delay as a number, or one dispersion with its reference_wavelength."
        ]
    return []


def _table_faults(table: Table, values: Values, wavelengths: tuple[float, ...], has_segments: bool) -> list[str]:
    faults = misplaced_keys(table, values) if table.number else []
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
    for name in filter(written.__contains__, (*RAMAN_KEYS, *_COMPANIONS, *_SIZES, "reference_wavelength")):
        reached = [values for values in media if name in values]
        if name in RAMAN_KEYS:
            models = RAMAN_KEYS[name]
            is_used = "raman" in varied or any(values.get("raman") in (*models, "none") for values in reached)
            needs = f"raman is {' or '.join(models)}"
        elif name in _SIZES:
            kinds = [kind for kind, names in GEOMETRY_KEYS.items() if name in names]
            is_used = bool({"geometry", *RIVALS["geometry"]} & varied) or any(
                v.get("geometry") in kinds for v in reached
            )
            needs = f"geometry is {' or '.join(kinds)}"
        elif name == "reference_wavelength":
            is_used = bool(varied) or any(values.keys() & _TAKEN_AT_REFERENCE for values in reached)
            is_used |= any(isinstance(values.get("dispersion_table"), BetaMatrix) for values in reached)
            needs = "betas, dispersion or gamma are given as numbers"
        elif name == "effective_area" and any(has_silica_n2(values) for values in reached):
            continue
        else:
            companion, needs = _COMPANIONS[name]
            serving = {companion, *["gain_table"] * ("gain_table" in needs)}
            is_used = bool(RIVALS[companion] & varied) or any(serving & values.keys() for values in reached)
        if reached and not is_used:
            faults.append(f"{table.key(name)}: it has no effect unless {needs}; set that, or remove it.")
    return faults


def _size_faults(fiber: Fiber, tables: list[Table]) -> list[str]:
    if (crossed := fiber.segments_crossed) > limits.SEGMENTS_CROSSED:
        return [
            f"fiber.length: the light would cross {crossed:.3g} segments, and the limit is "
            f"{limits.SEGMENTS_CROSSED:,}; check the units of the lengths."
        ]
    return [
        f"{table.key('length')}: it is under 1e-10 of fiber.length, too short to resolve; check its unit."
        for table, segment in zip(tables, fiber.segments, strict=True)
        if segment.length < 1e-10 * fiber.length
    ]
