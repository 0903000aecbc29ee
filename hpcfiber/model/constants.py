"""Physical constants (exact in the SI) and the array types used throughout."""

import math

import numpy as np
from numpy.typing import NDArray

LIGHT_SPEED = 299_792_458.0
PLANCK = 6.626_070_15e-34
TWO_PI = 2 * math.pi

RealArray = NDArray[np.floating]
ComplexArray = NDArray[np.complex128]


def angular_frequency(wavelength: float) -> float:
    return TWO_PI * LIGHT_SPEED / wavelength
