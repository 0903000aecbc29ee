"""Fused silica, with Malitson's Sellmeier formula."""

import numpy as np

from hpcfiber.model.constants import RealArray

N2 = 2.6e-20
WAVELENGTH_RANGE = 0.21e-6, 3.7e-6
_SELLMEIER = (0.6961663, 0.0684043e-6), (0.4079426, 0.1162414e-6), (0.8974794, 9.896161e-6)


def index(wavelength: RealArray) -> RealArray:
    return np.sqrt(1 + sum(strength / (1 - (resonance / wavelength) ** 2) for strength, resonance in _SELLMEIER))
