"""An instrument's floor or dark level under a measured power. Left in, it would be launched as coherent light."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.job.values.kinds import spelling
from hpcfiber.model.constants import RealArray
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.measures.mode_field import Distribution

_LEAST_SAMPLES = 30
_HIGHEST = 0.25  # of the peak; above it, the level is more likely light
_HARMLESS, _NOTICED = 1e-4, 0.01  # shares of the integral of the amplitude
_MOST_HIDDEN = 0.0025  # likewise; the width of a sech changes by eight times this share
_SIGNIFICANT = 6  # standard deviations of the noise
_MOST_BINS = 2**16


class Cleaned(NamedTuple):
    power: RealArray
    level: float  # that was removed, over the peak; zero if the power is unchanged
    remarks: tuple[Finding, ...] = ()


class _Plateau(NamedTuple):
    level: RealArray  # at each sample
    noise: float


def read_level(raw: object, unit: str, peak: float) -> float | str:
    """ "auto", "none", or the level over the peak. `peak` is the column's largest number, in its `unit`."""
    if raw is False or (isinstance(raw, str) and spelling(raw) in ("auto", "none")):
        return spelling(raw) if isinstance(raw, str) else "none"
    text = numbers.plain(str(raw))
    if not (number := numbers.NUMBER.match(text)):
        raise BadValue(f'floor: {shown(raw)} is not known; write floor = "auto", "none" or a level like "-30 dBc".')
    value, given, unit = numbers.value_of(number), text[number.end() :].strip(), numbers.plain(unit)
    if given in ("", unit):
        level = 10 ** (min(value - peak, 1) / 10) if units.is_logarithmic(unit) else value / peak
    elif given.lower() in ("db", "dbc"):
        level = 10 ** (min(value, 1) / 10)
    elif units.is_unit_of(given, units.POWER) and units.is_unit_of(unit, units.POWER):
        level = units.conversion(given, units.POWER)(value) / units.conversion(unit, units.POWER)(peak)
    else:
        raise BadValue(f'floor: write {shown(raw)} in the column\'s unit, or from the peak like floor = "-30 dBc".')
    if not 0 <= level < 1:
        raise BadValue(f"floor: {shown(raw)} must lie between zero power and the file's peak.")
    return float(level) or "none"


def remove_floor(x: RealArray, power: RealArray, wanted: float | str, is_spectrum: bool) -> Cleaned:
    peak = power.max()
    if not peak > 0:
        return Cleaned(power, 0.0)
    plateau = _plateau(x, power)
    if isinstance(wanted, float):
        plateau = _Plateau(np.full(len(x), wanted * peak), plateau.noise if plateau else 0.0)
    elif wanted == "none":
        return Cleaned(power, 0.0)
    elif plateau is None:
        return Cleaned(power, 0.0, _lit_ends(x, power))
    cleaned = _signal(power - plateau.level, plateau.noise)
    if not cleaned.any():
        raise BadValue('nothing stands clear of the noise; check the column, or set floor = "none".')
    if wanted == "auto" and _change(x, power, cleaned) < _HARMLESS:
        return Cleaned(power, 0.0)
    level = float(max(plateau.level.max(), plateau.noise, 1e-30 * peak) / peak)
    observation = f"a floor {-10 * math.log10(level):.1f} dB below the peak was removed"
    # What the floor hides is about as much as would be lost if it hid that much again.
    hidden = max(2 * plateau.noise, plateau.level.max() if _may_be_clamped(cleaned, plateau) else 0.0)
    again = np.maximum(cleaned - hidden, 0.0)
    remedy = "measure with more dynamic range, or fit a shape to the data"
    if lit := _lit_ends(x, cleaned):
        remark = replace(lit[0], observation=f"{observation}, and after that {lit[0].observation}")
    elif is_spectrum and _change(x, cleaned, again) > _MOST_HIDDEN:
        change = abs(limited_width(x, again) / limited_width(x, cleaned) - 1) if again.any() else 1.0
        size = f"about {float(f'{change:.1g}'):.0%}" if change > 0.05 else "a few percent"
        observation += f", but it may hide enough of the wings to change the pulse's width by {size}"
        remark = Finding("Floor", observation, remedy=remedy)
    elif not is_spectrum and hidden / peak > _NOTICED:
        observation += f", but it may hide wings of up to {hidden / peak:.0%} of the peak power"
        remark = Finding("Floor", observation, remedy=remedy)
    else:
        remedy = 'if it is light, set floor = "none" next to path'
        remark = Finding("Floor", observation, remedy=remedy, severity=Severity.note)
    return Cleaned(cleaned, float(f"{level:.2g}"), (remark,))


def limited_width(frequency: RealArray, power: RealArray) -> float:
    """The FWHM of the pulse that has this spectrum and a flat phase."""
    lit = np.flatnonzero(power > 0)
    rows = slice(max(lit[0] - 1, 0), lit[-1] + 2)
    bins = min(2 ** math.ceil(math.log2(2 * len(power[rows]))), _MOST_BINS)
    even, step = np.linspace(frequency[rows][0], frequency[rows][-1], bins, retstep=True)
    field = np.fft.fft(np.interp(even, frequency, np.sqrt(np.maximum(power, 0.0))), 8 * bins)
    return Distribution(np.arange(8 * bins) / (8 * bins * step), np.abs(np.fft.fftshift(field)) ** 2).full_width


def _plateau(x: RealArray, power: RealArray) -> _Plateau | None:
    """The level of those ends at which the power has stopped falling."""
    if len(x) < _LEAST_SAMPLES:
        return None
    count, flat = len(x) // 10, []
    for places, values in ((x, power), (x[::-1], power[::-1])):
        outer, inner = values[:count], values[count : 2 * count]
        noise = float(np.diff(values[: 2 * count], 2).std() / math.sqrt(6))
        allowed = 0.1 * abs(outer.mean()) + 3 * np.diff(outer, 2).std() / math.sqrt(3 * count)
        if abs(inner.mean() - outer.mean()) <= allowed and outer.mean() < _HIGHEST * power.max():
            flat.append((places[:count].mean(), values[: 2 * count].mean(), noise))
    if not flat:
        return None
    places, levels, noises = np.array(flat).T
    # The spread of a sloping floor counts as noise, so that what the straight line misses is not taken for light.
    return _Plateau(np.interp(x, places, levels), max(noises.max(), np.ptp(levels) / 4, 1e-3 * levels.max()))


def _signal(excess: RealArray, noise: float) -> RealArray:
    """The stretches above the floor that rise clear of its noise somewhere; zero elsewhere."""
    stretch = np.cumsum(excess <= 0)
    is_clear = excess > _SIGNIFICANT * noise
    votes = np.bincount(stretch, is_clear + 2.0 * (excess > 5 * _SIGNIFICANT * noise))  # one sample may be an outlier
    return np.where((votes[stretch] >= 3) & (excess > 0), excess, 0.0)


def _may_be_clamped(excess: RealArray, plateau: _Plateau) -> bool:
    """Wings that the floor was added to fade into it; wings that it cut off meet it at an angle."""
    if (level := plateau.level.max()) <= 100 * plateau.noise:
        return True  # noise hides the difference
    faint, strong = np.histogram(excess, [0.01 * level, 0.1 * level, level])[0]
    return bool(faint <= 0.5 * strong)


def _change(x: RealArray, before: RealArray, after: RealArray) -> float:
    old, new = (np.trapezoid(np.sqrt(np.maximum(each, 0.0)), x) for each in (before, after))
    return float(abs(1 - new / old))


def _lit_ends(x: RealArray, power: RealArray) -> tuple[Finding, ...]:
    count, amplitude = max(len(x) // 20, 1), np.sqrt(np.maximum(power, 0.0))
    end = max(amplitude[:count].mean(), amplitude[-count:].mean())
    if 0.4 * end * np.ptp(x) <= 2 * _NOTICED * np.trapezoid(amplitude, x):
        return ()
    observation = (
        f"the data ends only {-20 * math.log10(end / amplitude.max()):.0f} dB below its peak, so it is cut off or "
        "has a floor that is not level"
    )
    remedy = 'give floor or range next to path, or floor = "none" if it is light'
    return (Finding("Floor", observation, remedy=remedy),)
