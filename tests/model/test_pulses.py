import numpy as np
import pytest

from tests.building import C, approx, case, deviation, job, power, solved

SHAPES = [{"shape": "gaussian"}, {"shape": "sech"}, {"shape": "square"}, {"shape": "super-gaussian", "order": 3}]
FINE = job(grid={"points": 8192}, solver={"steps": 1})


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_has_the_fwhm_and_energy_asked_for(shape):
    asked = {"t0": None, "peak_power": None, "fwhm": "1.2345 ps", "energy": "3 pJ", "chirp": 0.3, "delay": "2 ps"}
    measures = solved(FINE, pulse=shape | asked).measures
    assert measures["fwhm"][0] == approx(1.2345e-12, abs=1e-15)
    assert measures["energy"][0] == approx(3e-12, rel=1e-9)
    assert measures["centroid"][0] == approx(2e-12, rel=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_positive_chirp_is_red_in_front(shape):
    result = solved(FINE, pulse=shape | {"chirp": 2})
    field, inside = result.field[0, 0], np.abs(result.time[1:]) < 0.9e-12
    optical_shift = -np.angle(field[1:] * field[:-1].conj())[inside]
    assert (np.diff(optical_shift) > -1e-12).all()
    assert optical_shift[0] < 0 < optical_shift[-1]


def test_the_measures_of_a_chirped_gaussian():
    result = solved(FINE, pulse={"chirp": 3, "delay": "-5 ps"})
    expected = {
        "peak_power": 1,
        "peak_time": -5e-12,
        "energy": np.sqrt(np.pi) * 1e-12,
        "centroid": -5e-12,
        "rms_width": 1e-12 / np.sqrt(2),
        "fwhm": 2e-12 * np.sqrt(np.log(2)),
        "spectral_centroid": C / 1550e-9,
        "spectral_width": np.sqrt(10 / 2) / 1e-12 / (2 * np.pi),
    }
    assert {name: value[0] for name, value in list(result.measures.items())[:8]} == approx(expected, rel=1e-5)
    assert result.spectrum[0, 0].sum() / 40e-12 == approx(expected["energy"], rel=1e-12)
    assert np.array_equal(result.time, np.arange(-4096, 4096) * (40e-12 / 8192))
    assert (np.diff(result.frequency) > 0).all()


def test_added_dispersion_is_that_of_a_fiber():
    stretched = solved(pulse={"gdd": "2 ps^2", "tod": "-0.5 ps^3"})
    assert deviation(stretched.field[0], solved(fiber={"beta2": "20 ps^2/km", "beta3": "-5 ps^3/km"}).field[-1]) < 1e-12


def test_a_pattern_is_centred_with_its_first_bit_earliest():
    result = solved(pulse={"pattern": "1101", "bit_period": "5 ps", "t0": "0.5 ps"})
    assert [round(power(result, 0)[np.abs(result.time - t * 1e-12).argmin()], 6) for t in (-7.5, -2.5, 2.5, 7.5)] == [
        1,
        1,
        0,
        1,
    ]


def test_square_bits_join_without_a_seam_also_across_the_edge_of_the_window():
    pulse = {"shape": "square", "t0": None, "fwhm": "8 ps", "pattern": "11111", "bit_period": "8 ps", "delay": "1 ps"}
    assert power(solved(pulse=pulse), 0) == approx(1, abs=1e-8)


def test_soliton_order_uses_the_fiber_at_its_input():
    fiber = {"dispersion": "17 ps/nm/km", "n2": "2.6e-20 m^2/W", "effective_area": "80 um^2"}
    beta2, gamma = 17e-6 * 1550e-9**2 / (2 * np.pi * C), 2 * np.pi * 2.6e-20 / (1550e-9 * 80e-12)
    (pulse,) = case(pulse={"shape": "sech", "peak_power": None, "soliton_order": 3}, fiber=fiber).pulses
    assert pulse.peak_power == approx(9 * beta2 / (gamma * 1e-24), rel=1e-12)
