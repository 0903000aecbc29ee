"""Polarisation-mode dispersion: its statistics, and that a seed is one fiber however it is solved."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, maxwell

from hpcfiber.model.grid import Grid
from hpcfiber.model.results.comparison import relative_error, resampled
from hpcfiber.solver.equation.pmd import differential_delay
from tests.building import approx, case, deviation, job, solved

PMD = {
    "pulse": {"wavelength": "1550 nm", "t0": "10 ps", "peak_power": "1 mW"},
    "fiber": {"model": "manakov", "length": "100 km", "pmd": "0.5 ps/km^0.5"},
    "grid": {"window": "200 ps", "points": 128},
    "solver": {"steps": 1},
}


def delay_from_fields(seed, **changes):
    """By the eigenvalues of the Jones matrix at two neighbouring frequencies."""
    results = [
        solved(PMD, seed=seed, pulse={"mode": mode}, grid={"window": "20 ns", "points": 8192}, **changes)
        for mode in (1, 2)
    ]
    jones = np.array([np.fft.fft(each.field[-1]) / np.fft.fft(each.field[0].sum(axis=0)) for each in results]).T
    turns = np.angle(np.linalg.eigvals(jones[1] @ np.linalg.inv(jones[-1])))
    return np.ptp(turns) / (4 * np.pi / 20e-9), results[0].measures["differential_group_delay"][0]


def test_the_reported_delay_is_that_of_the_fields():
    segments = [{"length": "30 km"}, {"element": "waveplate", "retardance": "1 rad", "angle": "1 rad"}]
    with np.errstate(all="ignore"):
        found, reported = delay_from_fields(3, fiber={"segment": segments, "pmd_section": "7 km"})
    assert found == approx(reported, rel=1e-4)


def test_the_delay_is_maxwellian_and_grows_as_the_root_of_the_length():
    for length in (25, 100):
        first = case(PMD, fiber={"length": f"{length} km", "pmd_section": "10 km"})
        delays = np.array([differential_delay(replace(first, seed=seed)) for seed in range(1500)])
        mean = 0.5e-12 * length**0.5
        assert delays.mean() == approx(mean, rel=0.03)
        assert kstest(delays, maxwell(scale=mean * (np.pi / 8) ** 0.5).cdf).pvalue > 0.01


def test_pmd_does_not_depend_on_the_steps_the_method_or_the_noise():
    content = job(PMD, pulse={"peak_power": "10 mW"}, fiber={"beta2": "-1 ps^2/km", "gamma": "1.3 /W/km"})
    right = solved(content, solver={"steps": None, "tolerance": 1e-10, "method": "rk4ip"})
    assert deviation(solved(content, solver={"steps": 777}).field[-1], right.field[-1]) < 1e-6
    assert deviation(solved(content, solver={"steps": 3, "method": "etd"}).field[-1], right.field[-1]) < 1e-6
    noisy = solved(content, pulse={"shot_noise": True, "loss_noise": True}, fiber={"loss": "1e-6 dB/km"})
    assert deviation(noisy.field[-1], right.field[-1]) < 0.03 < deviation(solved(content, seed=1).field, right.field)
    automatic = solved(content, grid=None, solver={"steps": None, "accuracy": 1e-5})
    grid = Grid(automatic.resolution["grid.window"], len(automatic.time))
    assert relative_error(resampled(automatic.field[-1], grid, Grid(200e-12, 128)), right.field[-1], 2)[0] < 1e-5


@pytest.mark.parametrize("written", ["0.5 ps/sqrt(km)", "0.5 ps/√km", "500 fs/km^(1/2)", "0,5 ps / km**0.5"])
def test_the_ways_of_writing_pmd(written):
    assert case(PMD, fiber={"pmd": written}) == case(PMD)
