"""The key `pulse.file`: an envelope in time, a spectrum, or a field from an earlier results file."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.formatting import quantity
from hpcfiber.job import limits
from hpcfiber.job.data.arrays import ArrayEntries
from hpcfiber.job.data.columns import FREQUENCY, WAVELENGTH, DataFile, Role, data_entries, data_path
from hpcfiber.job.data.floor import Cleaned, read_level, remove_floor
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.job.values.kinds import Integer, Kind, ReadContext, named_entries
from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.measures.mode_field import Distribution
from hpcfiber.model.pulse import Provenance, fwhm_over_t0
from hpcfiber.model.result import Result, solution_of

_TIME = Role("time", units.TIME, ("t", "delay"))
_FIELD = Role("field", None, ("envelope", "amplitude", "a", "e"), is_complex=True)
_REAL, _IMAG = Role("real", None, ("re", "real part")), Role("imag", None, ("im", "imaginary", "imaginary part"))
_POWER = Role("power", None, ("intensity", "p", "i"))
_SPECTRUM = Role("spectrum", None, ("spectral density", "psd", "intensity", "power", "level", "s"))
_PHASE = Role("phase", units.ANGLE, ("phi", "φ", "spectral phase", "temporal phase"))
_ROLES = (_TIME, WAVELENGTH, FREQUENCY, _FIELD, _REAL, _IMAG, _POWER, _SPECTRUM, _PHASE)
_CONVENTIONS = {"exp(-iwt)": 1, "exp(+iwt)": -1, "exp(iwt)": -1}  # the sign that brings a phase to ours
_MOST_BINS = 2**19
_BRIGHT_END = 0.15  # of the peak amplitude


class Envelope(NamedTuple):
    samples: Curve  # over time, with a peak of 1
    peak_power: float | None  # None if the file's scale is arbitrary
    energy_over_peak: float
    t0: float  # of the Gaussian with this FWHM


@dataclass(frozen=True)
class LoadedPulse:
    path: str
    in_time: Curve | None = None
    has_scale: bool = False  # whether `in_time` is in √W
    earlier: Provenance | None = None
    amplitude: Curve | None = None  # over optical frequency, like `phase`
    phase: Curve | None = None
    floor: float = 0.0  # that was removed, over the peak
    remarks: tuple[Finding, ...] = field(default=(), compare=False)
    with_background: "LoadedPulse | None" = None  # a trace in time as it is, where the job leaves its floor to us

    @property
    def wavelength(self) -> float | None:
        """The carrier, if the file knows it."""
        return self.earlier.wavelength if self.earlier else None

    def fills(self, window: float) -> bool:
        """Whether the samples span just this window, with bright ends that join smoothly."""
        if not self.in_time or self.earlier:
            return False
        time, y = self.in_time.x, self.in_time.y
        is_as_long = math.isclose(np.ptp(time) * len(time) / (len(time) - 1), window, rel_tol=1e-6)
        joins = abs(y[0] - y[-1]) <= 1.5 * max(abs(y[1] - y[0]), abs(y[-1] - y[-2]))
        return bool(is_as_long and joins and abs(y[0]) > _BRIGHT_END * np.abs(y).max())

    def envelope(self, wavelength: float, period: float = 0.0) -> Envelope:
        """`period` is that of periodic light."""
        if self.wavelength and not math.isclose(self.wavelength, wavelength, rel_tol=1e-12):
            raise BadValue(f"the field in {self.path} is at {quantity(self.wavelength, 'm', 9)}; leave wavelength out.")
        return _envelope(self, wavelength, period)


@lru_cache(maxsize=64)
def _envelope(pulse: LoadedPulse, wavelength: float, period: float) -> Envelope:
    samples = pulse.in_time or _to_time(pulse, LIGHT_SPEED / wavelength)
    if period:
        samples = _one_period(pulse, samples, period)
    peak = np.abs(samples.y).max()
    if not peak > 0:
        raise BadValue(f"{pulse.path} has zero power everywhere.")
    power = np.abs(samples.y / peak) ** 2
    width = Distribution(samples.x, power).full_width
    t0 = (width if width > 0 else np.ptp(samples.x)) / fwhm_over_t0("gaussian", 1)
    energy = float((power * np.gradient(samples.x)).sum())
    return Envelope(
        Curve(samples.x, samples.y / peak + 0j), float(peak**2) if pulse.has_scale else None, energy, float(t0)
    )


def _one_period(pulse: LoadedPulse, samples: Curve, period: float) -> Curve:
    """Centred on T = 0, and without a last sample that repeats the first."""
    if not pulse.in_time:
        raise BadValue("periodic light needs a file with one period in time, and this is a spectrum.")
    time, field = samples.x, samples.y
    step, gap = np.median(np.diff(time)), period - np.ptp(time)
    if abs(gap) < 0.1 * step:
        time, field = time[:-1], field[:-1]
    elif not 0.9 * np.diff(time).min() < gap < 1.1 * np.diff(time).max():
        raise BadValue(
            f"{pulse.path} holds {quantity(np.ptp(time) + step, 's', 8)}, and periodic light must fill the window of "
            f"{quantity(period, 's', 8)}; change grid.window."
        )
    time = time - period * np.floor((time + 1e-6 * step) / period + 0.5)
    return Curve(np.sort(time), field[np.argsort(time)])


def _to_time(pulse: LoadedPulse, carrier: float) -> Curve:
    from scipy.interpolate import CubicSpline

    assert pulse.amplitude and pulse.phase
    frequency = pulse.amplitude.x
    if not pulse.amplitude.covers(carrier):
        ends = " to ".join(quantity(LIGHT_SPEED / frequency[end], "m") for end in (-1, 0))
        raise BadValue(f"{pulse.path} covers {ends}, which misses the pulse's wavelength; check the file's unit.")
    span = 4 * np.abs(frequency - carrier).max()
    bins = min(2 ** math.ceil(math.log2(2 * span / np.median(np.diff(frequency)))), _MOST_BINS)
    wanted = carrier - np.fft.fftfreq(bins, 1 / span)
    amplitude, phase = (
        CubicSpline(frequency, part.y, extrapolate=False)(wanted) for part in (pulse.amplitude, pulse.phase)
    )
    field = np.fft.fftshift(np.fft.ifft(np.nan_to_num(amplitude) * np.exp(1j * np.nan_to_num(phase))))
    return Curve((np.arange(bins) - bins // 2) / span, field)


class PulseFile(Kind):
    def read(self, raw: Any, context: ReadContext) -> LoadedPulse:
        given = {"result": raw} if isinstance(raw, Result) else raw
        if isinstance(given, dict) and "result" in given:
            return _from_results(named_entries(given, ["result", "mode", "snapshot"]), context)
        entries = data_entries(
            raw, ["convention", "floor", "case", "mode", "snapshot", *(role.name for role in _ROLES)]
        )
        if not isinstance(entries, ArrayEntries) and _is_results_file(data_path(entries, context)):
            return _from_results(named_entries(entries, ["path", "case", "mode", "snapshot"]), context)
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


def _is_results_file(path: Path) -> bool:
    with suppress(OSError, ValueError), open(path, "rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"
    return False


def _from_results(entries: dict[str, Any], context: ReadContext) -> LoadedPulse:
    kinds = {
        "case": Integer(0, limits.CASES),
        "mode": Integer(1, limits.MODES),
        "snapshot": Integer(1, limits.SNAPSHOTS),
    }
    chosen = {name: kind.read(entries[name], context) if name in entries else None for name, kind in kinds.items()}
    if not isinstance(result := entries.get("result"), Result) and "path" not in entries:
        raise BadValue("result must be one Result, as from solve(case) or results[0].")
    try:
        if isinstance(result, Result):
            field, earlier = solution_of(result).to_launch("the result", chosen["mode"], chosen["snapshot"])
        else:
            field, earlier = context.read_field(data_path(entries, context), **chosen)
    except ResultsError as error:
        raise BadValue(str(error)) from None
    source = entries.get("path") or f"result-{Curve(earlier.grid.time, field).digest[:8]}"
    label = ", ".join([source, *(f"{name} {number}" for name, number in chosen.items() if number is not None)])
    return LoadedPulse(label, Curve(earlier.grid.time, field), True, earlier)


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
