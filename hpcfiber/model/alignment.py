"""Comparing two spectra on one grid, with a delay and each mode's phase aside."""

import cmath
import math

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.grid import Grid

_SMALL_TURN = 1e-3  # rad across the grid, for which a delay is a linear change


def circular_centre(spectrum: ComplexArray) -> complex:
    """The mean of exp(2πi·T/window) over the power. Its size is near 1 for one short pulse."""
    neighbours = np.vdot(spectrum[:, 1:], spectrum[:, :-1]) + np.vdot(spectrum[:, 0], spectrum[:, -1])
    return complex(-neighbours / (np.vdot(spectrum, spectrum).real or 1.0))


def aligned(spectrum: ComplexArray, reference: ComplexArray, grid: Grid) -> ComplexArray:
    """`spectrum`, delayed and turned to be as close as can be to `reference`."""
    cross = spectrum.conj() * reference
    # The turn from one bin to the next gives a delay of any size, and a least-squares fit then polishes it.
    delay = cmath.phase(np.vdot(cross[:, 1:], cross[:, :-1]))
    is_small = abs(delay) * grid.points < _SMALL_TURN
    moved = _turned(spectrum.copy() if is_small else spectrum * _ramp(delay, grid.points), reference)
    bins = grid.detuning * (grid.window / math.tau)
    for _ in range(2):
        cross = moved.conj() * reference
        weights = np.abs(cross)
        offsets = bins - (weights @ bins / (weights.sum(axis=1) + 1e-300))[:, np.newaxis]
        delay = np.vdot(offsets, cross.imag) / (np.vdot(offsets * offsets, weights) or 1.0)
        if abs(delay) * grid.points < _SMALL_TURN:
            return moved + moved * (offsets * (1j * delay))
        moved = _turned(moved * _ramp(delay, grid.points), reference)
    return moved


def distance(spectrum: ComplexArray, reference: ComplexArray, grid: Grid) -> float:
    """The relative L2 norm of what alignment leaves of their difference."""
    difference = aligned(spectrum, reference, grid) - reference
    return math.sqrt(np.vdot(difference, difference).real / (np.vdot(reference, reference).real or 1.0))


def delayed(spectrum: ComplexArray, samples: float) -> ComplexArray:
    return spectrum * _ramp(math.tau * samples / spectrum.shape[1], spectrum.shape[1])


def _ramp(turn: float, points: int) -> ComplexArray:
    """exp(i·turn·bin) in FFT order, as the product of two short tables, which is several times faster."""
    size = math.isqrt(points) + 1
    coarse = points // 2 - np.arange(0, points, size)
    ramp = np.outer(np.exp(1j * turn * coarse), np.exp(-1j * turn * np.arange(size))).ravel()
    return np.concatenate((ramp[points // 2 : points], ramp[: points // 2]))


def _turned(spectrum: ComplexArray, reference: ComplexArray) -> ComplexArray:
    for row, target in zip(spectrum, reference, strict=True):
        row *= cmath.rect(1.0, cmath.phase(np.vdot(row, target)))
    return spectrum
