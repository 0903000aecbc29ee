import numpy as np
import pytest

from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import raman
from tests.building import C, approx, deviation

TAUS = 12.2e-15, 32e-15, 96e-15
SHIFT = 2 * np.pi * np.linspace(-60e12, 60e12, 241)


@pytest.mark.parametrize("model", ["blow-wood", "lin-agrawal", "hollenbeck-cantrell"])
def test_each_response_is_normalised_and_peaks_near_13_thz(model):
    response = raman.response(model, SHIFT, *TAUS)
    assert response[120] == approx(1)
    assert deviation(response[::-1], response.conj()) < 1e-12  # h(t) is real
    assert SHIFT[response.imag.argmax()] / (2 * np.pi) == approx(13.2e12, abs=0.6e12)


def test_the_broadened_modes_are_the_transform_of_their_response_in_time():
    t = np.arange(0, 6e-12, 1e-16)
    h = sum(
        a
        * np.exp(-np.pi * C * 100 * lorentz * t - (np.pi * C * 100 * gauss * t) ** 2 / 4)
        * np.sin(200 * np.pi * C * at * t)
        for at, a, gauss, lorentz in raman.SILICA_MODES
    )
    expected = np.trapezoid(h * np.exp(1j * np.outer(SHIFT[::8], t)), t) / np.trapezoid(h, t)
    assert deviation(raman.response("hollenbeck-cantrell", SHIFT[::8], *TAUS), expected) < 1e-4


def test_a_gain_curve_of_any_scale_gives_back_the_whole_response():
    measured = 2 * np.pi * np.linspace(0.05e12, 400e12, 8000)
    gain = Curve(measured, 7.3 * raman.response("blow-wood", measured, *TAUS).imag)
    assert deviation(raman.response("file", SHIFT, *TAUS, gain), raman.response("blow-wood", SHIFT, *TAUS)) < 2e-4
