"""The key `pulse.file`: an envelope in time, a spectrum, or a field from an earlier results file."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hpcfiber.job.data.arrays import ArrayEntries
from hpcfiber.job.data.columns import FREQUENCY, WAVELENGTH, DataFile, Role, data_entries, data_path
from hpcfiber.job.data.earlier_field import is_results_file, read_earlier_field
from hpcfiber.job.data.floor import Cleaned, read_level, remove_floor
from hpcfiber.job.data.loaded_pulse import LoadedPulse
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.job.values.kinds import Kind, ReadContext, named_entries
from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.result import Result

_TIME = Role("time", units.TIME, ("t", "delay"))
_FIELD = Role("field", None, ("envelope", "amplitude", "a", "e"), is_complex=True)
_REAL, _IMAG = Role("real", None, ("re", "real part")), Role("imag", None, ("im", "imaginary", "imaginary part"))
_POWER = Role("power", None, ("intensity", "p", "i"))
_SPECTRUM = Role("spectrum", None, ("spectral density", "psd", "intensity", "power", "level", "s"))
_PHASE = Role("phase", units.ANGLE, ("phi", "φ", "spectral phase", "temporal phase"))
_ROLES = (_TIME, WAVELENGTH, FREQUENCY, _FIELD, _REAL, _IMAG, _POWER, _SPECTRUM, _PHASE)
_CONVENTIONS = {"exp(-iwt)": 1, "exp(+iwt)": -1, "exp(iwt)": -1}  # the sign that brings a phase to ours


class PulseFile(Kind):
    def read(self, raw: Any, context: ReadContext) -> LoadedPulse:
        given = {"result": raw} if isinstance(raw, Result) else raw
        if isinstance(given, dict) and "result" in given:
            return read_earlier_field(named_entries(given, ["result", "mode", "snapshot"]), context)
        entries = data_entries(
            raw, ["convention", "floor", "case", "mode", "snapshot", *(role.name for role in _ROLES)]
        )
        if not isinstance(entries, ArrayEntries) and is_results_file(data_path(entries, context)):
            return read_earlier_field(named_entries(entries, ["path", "case", "mode", "snapshot"]), context)
        data = DataFile(entries, context)
        axis = data.one_of([_TIME, WAVELENGTH, FREQUENCY])
        parts = [_FIELD, _REAL, _IMAG, _POWER, _PHASE] if axis is _TIME else [_SPECTRUM, _PHASE]
        named_entries(
            entries,
            ["path", "variable", "decimal", "range", "floor", "convention", axis.name, *(role.name for role in parts)],
        )
        pulse = _in_time(data, entries) if axis is _TIME else _in_frequency(data, axis, entries)
        _check_nothing_dropped(data, entries)
        remarks, background = (*data.footer_remarks(), *_unused_numbers(data)), pulse.with_background
        return replace(
            pulse, remarks=pulse.remarks + remarks, with_background=background and replace(background, remarks=remarks)
        )

    def label(self, value: LoadedPulse) -> str:
        return value.path


def _check_nothing_dropped(data: DataFile, entries: dict[str, Any]) -> None:
    """Without its phase a chirped pulse is another pulse, and nothing later would show it."""
    used, unused = data.roles_read(), data.columns_left()
    if ignored := [role.name for role in _ROLES if role.name in entries and role.name not in used]:
        raise BadValue(
            f"{ignored[0]} does not go with {' and '.join(used)}; give field, real and imag, or power and phase."
        )
    if "convention" in entries:
        _phase_sign(data, entries)
    if {"phase", "imag"} & set(used) or data.has_read_complex:
        return
    suspects = [
        each
        for each in unused
        if re.search("phase|imag", each.name.lower()) or units.is_unit_of(each.unit, units.ANGLE)
    ]
    if suspects or (unused and "convention" in entries):
        raise BadValue(
            f"{data.path} seems to have a phase that would be left out; say which column it is, like "
            'phase = { column = 3, unit = "rad" } next to path.'
        )


def _unused_numbers(data: DataFile) -> tuple[Finding, ...]:
    if not (unused := data.numbers_left()):
        return ()
    observation = f"the numbers in column{'s' * (len(unused) > 1)} {', '.join(unused[:8])} are not used"
    if {"phase", "imag"} & set(data.roles_read()) or data.has_read_complex or not unused[0].isdigit():
        return (Finding("Unused columns", observation, remedy="check that none is needed", severity=Severity.note),)
    remedy = (
        f'if one is the phase, say which, like phase = {{ column = {unused[0]}, unit = "rad" }}, with its convention'
    )
    return (Finding("Unused columns", f"{observation}, so the pulse has a flat phase", remedy=remedy),)


def _in_time(data: DataFile, entries: dict[str, Any]) -> LoadedPulse:
    time, role = data.read_axis(_TIME), data.one_of([_FIELD, _REAL, _POWER])
    unit = numbers.plain(data.unit(role, place=1))
    if role is _POWER:
        has_scale = units.is_unit_of(unit, units.POWER)
        power = data.read(_POWER, 1, units.POWER) if has_scale else _linear(data, _POWER, unit)
        columns = [_amplitude(data, power)]
    elif "floor" in entries and str(entries["floor"]).lower() not in ("auto", "none", "false"):
        raise BadValue("floor belongs to a measured power or spectrum, and this file holds a field; remove it.")
    else:
        has_scale = unit.replace(" ", "") in ("sqrt(W)", "sqrtW", "√W", "W^0.5", "W^1/2", "W^(1/2)")
        columns = [data.read(role, place=1), *([1j * data.read(_IMAG)] if role is _REAL else [])]
    has_phase = role is not _REAL and not np.iscomplexobj(columns[0]) and data.offered([_PHASE])
    written_time = time
    time, columns = data.ascending(time, columns + ([data.read(_PHASE)] if has_phase else []), least=4)
    field = columns[0] * np.exp(1j * columns[1]) if has_phase else np.sum(columns, axis=0) + 0j
    if field.imag.any() and _phase_sign(data, entries) < 0:
        field = field.conjugate()
    pulse = LoadedPulse(entries["path"], Curve(time, field), has_scale)
    if role is not _POWER:
        return pulse
    cleaned = _without_floor(data, entries, _POWER, time, _onto(time, written_time, power))
    if cleaned.level:
        field = np.sqrt(cleaned.power) * np.exp(1j * np.angle(field))
    background = pulse if str(entries.get("floor", "auto")).lower() == "auto" else None
    return LoadedPulse(
        pulse.path,
        Curve(time, field),
        has_scale,
        floor=cleaned.level,
        remarks=cleaned.remarks,
        with_background=background,
    )


def _onto(ascending: RealArray, written: RealArray, values: RealArray) -> RealArray:
    """Values in the order of the file's rows, onto the sorted axis. Negative ones tell of the noise, and are kept."""
    return np.interp(ascending, np.sort(written), values[np.argsort(written)])


def _without_floor(data: DataFile, entries: dict[str, Any], role: Role, x: RealArray, power: RealArray) -> Cleaned:
    wanted = read_level(entries.get("floor", "auto"), data.unit(role, place=1), data.as_written(role, 1).real.max())
    return remove_floor(x, power, wanted, is_spectrum=role is _SPECTRUM)


def _in_frequency(data: DataFile, axis: Role, entries: dict[str, Any]) -> LoadedPulse:
    """The spectrum is a density per unit of the file's own axis."""
    x = data.read_axis(axis)
    data.require(x > 0, f"the {axis.name} must be above zero")
    power = _linear(data, _SPECTRUM, data.unit(_SPECTRUM, place=1))
    amplitude = _amplitude(data, power)
    phase = data.read(_PHASE) if data.offered([_PHASE]) else np.zeros(len(x))
    written = LIGHT_SPEED / x if axis is WAVELENGTH else x
    frequency, (amplitude, phase) = data.ascending(written, [amplitude, phase], least=4)
    cleaned = _without_floor(data, entries, _SPECTRUM, frequency, _onto(frequency, written, power))
    amplitude = np.sqrt(cleaned.power) if cleaned.level else amplitude
    per_frequency = amplitude / frequency if axis is WAVELENGTH else amplitude  # dλ = λ²/c·dν
    if np.ptp(phase) <= 2.001 * math.pi:  # a wider range is already unwrapped, however steep
        phase = np.unwrap(phase)
    sign = _phase_sign(data, entries) if phase.any() else 1
    return LoadedPulse(
        entries["path"],
        amplitude=Curve(frequency, per_frequency),
        phase=Curve(frequency, sign * phase),
        floor=cleaned.level,
        remarks=cleaned.remarks,
    )


def _linear(data: DataFile, role: Role, unit: str) -> RealArray:
    values = data.read(role, place=1)
    return 10 ** ((values - values.max()) / 10) if units.is_logarithmic(unit) else values


def _amplitude(data: DataFile, power: RealArray) -> RealArray:
    # Subtracting a detector's background leaves small negative values, and no more than that.
    data.require(
        power >= -0.05 * power.max(), 'the power is negative; if the column is in decibels, give it the unit "dB"'
    )
    return np.sqrt(np.maximum(power, 0.0))


def _phase_sign(data: DataFile, entries: dict[str, Any]) -> int:
    choices = 'convention = "exp(-iwt)" (as here and in Agrawal) or "exp(+iwt)"'
    if "convention" not in entries:
        if isinstance(entries, ArrayEntries):
            return 1
        raise BadValue(f"{data.path} has a phase, whose sign depends on how the carrier is written; add {choices}.")
    written = re.sub(r"[ *·_0]", "", numbers.plain(str(entries["convention"])).lower())
    if sign := _CONVENTIONS.get(written.replace("ω", "w").replace("omega", "w").replace("j", "i")):
        return sign
    raise BadValue(f"{shown(entries['convention'])} is not known; write {choices}.")
