"""The envelope between its samples."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.curve import Curve

_JUMP = 0.4  # of the peak amplitude, from one sample to the next
_LEVEL = 0.05  # of the jump: how much the samples beside an edge change, at most
_RINGING = 1e-4  # of the differences' energy in the top tenth of the band, where a step has a tenth of it
_UNRESOLVED = 3e-3  # likewise, for a pulse on so few samples that none is level
_EVEN, _MOST_ROUNDING = 1e-3, 0.25  # in steps
_OVERSAMPLING, _MOST_POINTS = 8, 2**23
_QUINTIC = np.array([1, 26, 66, 26, 1]) / 120  # the B-spline at its knots

Interpolant = Callable[[RealArray], ComplexArray]


@lru_cache(maxsize=2)
def interpolant(samples: Curve, period: float = 0.0) -> Interpolant:
    """It holds from the first sample to the last; or, with a `period`, for that long."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    time, field = samples.x, samples.y
    has_edge, step = _has_sharp_edge(field), (period or np.ptp(time)) / (len(time) - (not period))
    if not has_edge and _is_even(time - time[0], field, step):
        return _band_limited(time[0], step, field)
    if period:
        time, field = np.concatenate([time - period, time, time + period]), np.tile(field, 3)
    if has_edge:
        parts = PchipInterpolator(time, np.column_stack((field.real, field.imag)))  # anything smoother would ring
        return lambda at: parts(at) @ np.array([1, 1j])
    return make_interp_spline(time, field, k=min(3, len(time) - 1))


def _has_sharp_edge(field: ComplexArray) -> bool:
    """A jump beyond the band, in a single pulse or in light that is otherwise smooth.

    A data signal or noise jumps too, but does so everywhere.
    """
    amplitude, change = np.abs(field), np.diff(field)
    if (jump := np.abs(np.diff(amplitude)).max()) <= _JUMP * amplitude.max():
        return False
    power = amplitude[1:-1] ** 2
    is_smooth = np.abs([change[:-1], change[1:], np.diff(change)]).min(axis=0) < _LEVEL * jump
    spectrum = np.abs(np.fft.fft(change)) ** 2
    highest = np.abs(np.fft.fftfreq(len(change))) >= 0.45 - 1 / len(change)
    slopes = np.sign(np.diff(amplitude))
    is_one_pulse, share = np.count_nonzero(np.diff(slopes[slopes != 0])) < 2, spectrum[highest].sum() / spectrum.sum()
    return bool(share > _RINGING if power[is_smooth].sum() > power.sum() / 2 else is_one_pulse and share > _UNRESOLVED)


def _is_even(time: RealArray, field: ComplexArray, step: float) -> bool:
    """Times that are written with few digits are taken as even where that errs less than a spline through them."""
    offsets = np.abs(time / step - np.arange(len(time)))
    if not _EVEN < offsets.max() < _MOST_ROUNDING:
        return bool(offsets.max() <= _EVEN)
    return bool(np.linalg.norm(offsets[1:] * np.diff(field)) < np.linalg.norm(np.diff(field, 4)) / 16)


def _band_limited(start: float, step: float, field: ComplexArray) -> Interpolant:
    """A spline alone would damp the light far from the carrier, so the samples are first refined by their spectrum."""
    from scipy.interpolate import BSpline

    count = len(field)
    factor = max(min(_OVERSAMPLING, _MOST_POINTS // count), 2)
    bins = np.fft.fftfreq(count, 1 / count).round().astype(int)
    response = sum(
        weight * np.cos(2 * np.pi * shift * bins / (count * factor)) for shift, weight in enumerate(_QUINTIC, -2)
    )
    spectrum = np.zeros(count * factor, complex)
    spectrum[bins] = np.fft.fft(field) * factor / response
    coefficients = np.pad(np.fft.ifft(spectrum), (2, 3), mode="wrap")
    knots = start + np.arange(-5, len(spectrum) + 6) * (step / factor)
    return BSpline(knots, coefficients, 5)
