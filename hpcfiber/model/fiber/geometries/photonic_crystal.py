"""The V and W parameters of solid-core photonic crystal fiber: Saitoh and Koshiba, Opt. Express 13, 267."""

import numpy as np

from hpcfiber.model.constants import RealArray

CORE_INDEX = 1.45
HOLE_RATIOS = 0.2, 0.8  # the range of d/Λ that was fitted
_LONGEST, _LEAST_V, _LEAST_W = 1.5, 0.85, 0.1  # λ/Λ; the fits fail as the mode leaves the core

# For each of X₁ … X₄: the factors of (d/Λ)^p, and the powers p.
_V = (
    ((0.54808, 5.00401, -10.43248, 8.22992), (0, 5, 7, 9)),
    ((0.71041, 9.73491, 47.41496, -437.50962), (0, 1.8, 7.32, 22.8)),
    ((0.16904, 1.85765, 18.96849, -42.4318), (0, 1.7, 10, 14)),
    ((-1.52736, 1.06745, 1.93229, 3.89), (0, -0.84, 1.02, 13.4)),
)
_W = (
    ((-0.0973, -16.70566, 67.13845, -50.25518), (0, 7, 9, 10)),
    ((0.53193, 6.70858, 52.04855, -540.66947), (0, 1.49, 6.58, 24.8)),
    ((0.24876, 2.72423, 13.28649, -36.80372), (0, 3.85, 10, 15)),
    ((5.29801, 0.05142, -5.18302, 2.7641), (0, -2, 0.41, 6)),
)


def v_and_w(hole_ratio: float, wavelength_over_pitch: RealArray) -> tuple[RealArray, RealArray]:
    def fitted(table: tuple) -> RealArray:
        x1, x2, x3, x4 = (np.dot(factors, hole_ratio ** np.array(powers)) for factors, powers in table)
        return x1 + x2 / (1 + x3 * np.exp(x4 * wavelength_over_pitch))

    return fitted(_V), fitted(_W)


def longest_wavelength_over_pitch(hole_ratio: float) -> float:
    ratios = np.linspace(0, _LONGEST, 1501)
    v, w = v_and_w(hole_ratio, ratios)
    return float(ratios[(v >= _LEAST_V) & (w >= _LEAST_W)].max())
