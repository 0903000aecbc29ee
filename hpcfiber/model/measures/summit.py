"""A field between its samples, from its Fourier series: its highest power, and where it crosses a level."""

import cmath
import math

import numpy as np

from hpcfiber.model.constants import TWO_PI, ComplexArray, RealArray
from hpcfiber.model.grid import Grid

_RIVAL = 0.7  # a peak that is sampled this high, over the highest, may be higher between its samples
_MOST_RIVALS = 4
_MOST_STEPS = 12
_SETTLED = 3e-3  # of the spacing; the last step of Newton's method is applied too, which leaves about its square
_FEW_POINTS = 256


def _power_between(bins: np.ndarray, grid: Grid, place: float) -> tuple[float, float, float]:
    """|Σ bins·exp(…)|² at a `place` in samples, with its first and second derivatives."""
    detuning, per_sample = grid.detuning, -1j * grid.dt
    terms = np.exp(detuning * (per_sample * place)) if len(bins) <= _FEW_POINTS else _phase_ramp(len(bins), place)
    terms *= bins
    value = complex(terms.sum())
    terms *= detuning
    first = complex(terms.sum()) * per_sample
    terms *= detuning
    second = complex(terms.sum()) * per_sample**2
    return (
        abs(value) ** 2,
        2 * (value.conjugate() * first).real,
        2 * (abs(first) ** 2 + (value.conjugate() * second).real),
    )


def _phase_ramp(points: int, place: float) -> ComplexArray:
    """As a product of two short ramps, since an exponential of every bin would cost several FFTs."""
    turn, counts = 1j * TWO_PI * place / points, np.arange(math.isqrt(points) + 1)
    ramp = np.outer(np.exp(turn * len(counts) * counts), np.exp(turn * counts)).ravel()[:points]
    ramp[points // 2 :] *= cmath.exp(-turn * points)
    return ramp


def summit(power: RealArray, bins: ComplexArray, grid: Grid) -> tuple[float, float]:
    """Its time from the first sample, and its power. `bins` is the FFT of the field."""
    highest = int(power.argmax())
    found = [(float(power[highest]), float(highest))]
    high = np.flatnonzero(power >= _RIVAL * power[highest])
    before, at, after = power[high - 1], power[high], power.take(high + 1, mode="wrap")
    peaks = np.flatnonzero((at > before * (1 + 1e-13)) & (at >= after))
    if len(peaks) > _MOST_RIVALS:  # by the height of a parabola through three samples
        heights = at[peaks] + (after - before)[peaks] ** 2 / (8 * (2 * at - before - after)[peaks])
        peaks = peaks[np.argsort(-heights)[:_MOST_RIVALS]]
    for peak in peaks.tolist():
        shift = (after[peak] - before[peak]) / (2 * (2 * at[peak] - before[peak] - after[peak]))
        found.append(_climb(bins, grid, float(high[peak] + shift)))
    height, place = max(found)
    return place * grid.dt, height


def _climb(bins: ComplexArray, grid: Grid, place: float) -> tuple[float, float]:
    for _ in range(_MOST_STEPS):
        power, slope, bend = _power_between(bins, grid, place)
        step = min(max(-slope / bend, -0.5), 0.5) if bend < 0 else 0.0
        if abs(step) < _SETTLED:
            return (power + slope * step / 2) / len(bins) ** 2, place + step
        place += step
    return power / len(bins) ** 2, place - step


def crossing(bins: np.ndarray, grid: Grid, level: float, inner: float, outer: float, place: float) -> float:
    """Where |Σ bins·exp(…)|² falls through `level` from one sample to the next, starting from `place`."""
    for _ in range(_MOST_STEPS):
        value, slope, _ = _power_between(bins, grid, place)
        inner, outer = (place, outer) if value > level else (inner, place)
        newton = place - (value - level) / slope if slope else math.inf
        previous, place = place, newton if min(inner, outer) <= newton <= max(inner, outer) else (inner + outer) / 2
        if abs(place - previous) < _SETTLED:
            break
    return place
