"""A shelf of faint light beside a measured line. Launched as coherent light, it makes a spike that sets the width."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.job.data.pulses.floor import limited_width, remove_floor
from hpcfiber.job.problems import BadValue
from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.finding import Finding

_BRIGHT = 0.1  # of the peak; the line is what stands above it
_LEVELS = _BRIGHT * 10 ** (-np.arange(61) / 10)  # 1 dB apart
_FALL = 6  # dB, over which a spectrum with a shelf widens by the next share of its line; that of a sech² by 0.38
_WIDENING = 0.7
_NOTICED = 0.03  # of the pulse's width
_REACHES = 2, 2.5, 3, 4, 6  # of the ranges to try, in widths of the line
_DARK_END = 1e-4  # of the peak

_Setting = tuple[str, np.ndarray, RealArray]  # as a job writes it, the rows that it keeps, and the power that it leaves


def stray_light(frequency: RealArray, power: RealArray, launched: RealArray, weight: RealArray) -> tuple[Finding, ...]:
    """`power` is as in the file and `launched` without its floor. `weight` makes each a density over frequency."""
    if not launched.max() > 0 or not (shelf := _shelf(frequency, launched)):
        return ()

    def clean(settings: Iterator[_Setting]) -> Iterator[tuple[float, str]]:
        for text, rows, left in settings:
            if not _has_shelf_that_matters(frequency[rows], left):
                yield limited_width(frequency[rows], left * weight[rows]), text

    # Any stray light that is left shortens the pulse. A floor also clips the line's wings, and so is the last resort.
    best = max(clean(_ranges(frequency, power, launched)), default=None)
    best = best or next(clean(_floors(frequency, power, shelf + 1 - launched.max() / power.max())), None)
    width = limited_width(frequency, launched * weight)
    if not best or abs(best[0] / width - 1) < _NOTICED:
        return ()
    observation = (
        f"faint light beside the line, about {-10 * math.log10(shelf):.0f} dB below its peak, makes the "
        f"transform-limited pulse {quantity(width, 's', 3)} long, and without it that is {quantity(best[0], 's', 3)}"
    )
    return (Finding("Stray light", observation, remedy=f"if it is no part of the pulse, set {best[1]} next to path"),)


def _shelf(frequency: RealArray, power: RealArray) -> float:
    """The level, over the peak, below which the spectrum first widens faster than the wings of a pulse do; or zero."""
    order = np.argsort(-power)
    covered = np.cumsum(np.gradient(frequency)[order])
    widths = covered[np.searchsorted(-power[order], -_LEVELS * power.max(), side="right") - 1]
    is_shelf = widths[_FALL:] - widths[:-_FALL] > _WIDENING * widths[0]
    return float(_LEVELS[is_shelf.argmax() + _FALL - 1]) if is_shelf.any() else 0.0


def _has_shelf_that_matters(frequency: RealArray, power: RealArray) -> bool:
    if not (shelf := _shelf(frequency, power)):
        return False
    line = np.where(power > 4 * shelf * power.max(), power, 0.0)
    return abs(limited_width(frequency, line) / limited_width(frequency, power) - 1) > _NOTICED


def _ranges(frequency: RealArray, power: RealArray, launched: RealArray) -> Iterator[_Setting]:
    """Within a range about the line, the shelf is the floor."""
    first, last = frequency[launched >= _BRIGHT * launched.max()][[0, -1]]
    for reach in _REACHES:
        ends = np.clip((first + last) / 2 + np.array([1, -1]) * reach * (last - first) / 2, *frequency[[0, -1]])
        short, long = (float(f"{1e9 * LIGHT_SPEED / end:.6g}") for end in ends)
        rows = (frequency * short <= 1e9 * LIGHT_SPEED) & (frequency * long >= 1e9 * LIGHT_SPEED)
        if rows.sum() < 4:
            continue
        with suppress(BadValue):
            left = remove_floor(frequency[rows], power[rows], "auto", is_spectrum=True).power
            if left[[0, -1]].max() <= _DARK_END * left.max():
                yield f'range = ["{short:g} nm", "{long:g} nm"] and floor = "auto"', rows, left


def _floors(frequency: RealArray, power: RealArray, lowest: float) -> Iterator[_Setting]:
    for decibels in range(math.floor(10 * math.log10(max(lowest, _LEVELS[-1]))), 0):
        with suppress(BadValue):
            left = remove_floor(frequency, power, 10 ** (decibels / 10), is_spectrum=True).power
            yield f'floor = "{decibels} dBc"', np.full(len(power), True), left
