"""Where a pulse lies in the window, and moving it, both from its spectrum."""

import math

import numpy as np

from hpcfiber.model.constants import ComplexArray


def circular_centre(spectrum: ComplexArray) -> complex:
    """The mean of exp(2πi·T/window) over the power. Its size is near 1 for one short pulse."""
    neighbours = np.vdot(spectrum[:, 1:], spectrum[:, :-1]) + np.vdot(spectrum[:, 0], spectrum[:, -1])
    return complex(-neighbours / (np.vdot(spectrum, spectrum).real or 1.0))


def delayed(spectrum: ComplexArray, samples: float) -> ComplexArray:
    return spectrum * np.exp(-1j * math.tau * samples * np.fft.fftfreq(spectrum.shape[1]))
