"""The paper's benchmarks, against figures from a literal NumPy reading of its scheme and from an independent RK4IP."""

from functools import cache

import numpy as np
import pytest

from hpcfiber.analysis.series.convergence import errors
from tests.building import approx, deviation, example, power, solved

FS, PS = 1e-15, 1e-12


def e_inf(result, reference, mode=0):
    return errors(result.field[-1, mode], reference.field[-1, mode], 1.0)["e_inf"]


def to_two_digits(expected):
    return [approx(value, abs=0.051 * 10 ** np.floor(np.log10(value))) for value in expected]


def test_benchmark_1():
    result = solved(example("benchmark1"))
    assert 0.625e-3 / result.measures["peak_power"][0] == approx(13.455, abs=5e-4)
    assert result.measures["peak_time"][0] == approx(-1.479 * PS, abs=0.5 * FS)
    assert power(result)[0] / power(result).max() == approx(1.6e-3, rel=0.1)
    assert result.warnings[0].startswith("Window")
    wide = solved(example("benchmark1"), grid={"window": "240 ps", "points": 16384})
    assert 0.625e-3 / wide.measures["peak_power"][0] == approx(13.39, abs=5e-3)


def test_benchmark_1_converges_to_the_rk4ip_field():
    reference = solved(example("benchmark1"), grid={"points": 8192}, solver={"method": "rk4ip", "steps": 1000})
    levels = [solved(example("benchmark1"), grid={"points": 1024 << k}, solver={"steps": 25 << k}) for k in range(6)]
    assert [e_inf(level, reference) for level in levels] == to_two_digits(
        [2.6e-9, 1.5e-9, 2.1e-9, 2.3e-10, 5.3e-11, 1.3e-11]
    )
    assert deviation(levels[-1].field[-1, 0, ::4], reference.field[-1, 0]) < 1e-6


def test_benchmark_2():
    result = solved(example("benchmark2"))
    assert result.measures["peak_power"][0] / 0.625e-3 == approx(0.98713, abs=5e-6)
    assert result.measures["centroid"][0] == approx(-15.4 * FS, abs=0.05 * FS)
    assert deviation(result.trace.energy, result.trace.energy[0]) < 1e-11
    assert (result.trace.peak_power[::4] > 0.98 * 0.625e-3).all()  # every 4 km
    linear = solved(example("benchmark2"), fiber={"gamma": "0 /W/m"})
    assert deviation(linear.field[-1], linear.field[0]) < 1e-11


def mirrored(name):
    content = example(name)
    content["fiber"]["beta3"], content["fiber"]["segment"][1]["beta3"] = "-0.07 ps^3/km", "0.07 ps^3/km"
    return content


def test_benchmark_2_mirrored():
    assert solved(mirrored("benchmark2")).measures["centroid"][0] == approx(16.1 * FS, abs=0.05 * FS)


@cache
def converged_benchmark_3():
    return solved(
        example("benchmark3"), grid={"points": 8192}, solver={"method": "rk4ip", "steps": None, "tolerance": 1e-10}
    )


def test_benchmark_3_converged():
    measures = converged_benchmark_3().measures
    assert measures["peak_power"] == approx([1.30538e-4, 8.7404e-5], rel=1e-5)
    assert measures["peak_time"] == approx([-0.124 * PS, 1.200 * PS], abs=0.6 * FS)
    assert measures["energy"] == approx([8.66768e-17, 4.62698e-17], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coupling", "expected"),
    [
        ("split", [[4.6e-7, 7.1e-7, 1.0e-7, 2.8e-8, 1.4e-8]]),
        ("unsplit", [[2.7e-7, 6.4e-7, 9.6e-8, 6.3e-9, 1.7e-9], [4.4e-7, 7.1e-7, 9.4e-8, 5.6e-9, 7.6e-10]]),
    ],
)
def test_benchmark_3_converges_to_the_rk4ip_field(coupling, expected):
    """The sixth level is left to `hpcfiber reproduce`."""
    levels = [
        solved(example("benchmark3"), grid={"points": 1024 << k}, solver={"steps": 800 << k, "coupling": coupling})
        for k in range(5)
    ]
    for mode, row in enumerate(expected):
        assert [e_inf(level, converged_benchmark_3(), mode) for level in levels] == to_two_digits(row)
    if coupling == "unsplit":
        assert deviation(levels[-1].field[-1, :, ::2], converged_benchmark_3().field[-1]) < 2e-3


def test_benchmark_4():
    result, walk_off = solved(example("benchmark4")), np.array([0, 1.5625 * PS])
    assert result.measures["peak_power"] / [0.625e-3, 0.3125e-3] == approx([0.98413, 0.95980], abs=5e-6)
    assert result.measures["centroid"] - walk_off == approx([-18.2 * FS, -19.3 * FS], abs=0.05 * FS)
    result = solved(mirrored("benchmark4"), fiber={"group_delay": ["0 fs/m", "-0.015625 fs/m"]})
    assert result.measures["peak_time"] + walk_off == approx([14.6 * FS, 9.8 * FS], abs=0.05 * FS)


@pytest.mark.parametrize("shape", ["gaussian", "square"])
def test_the_baselines_ring_at_a_shock_and_muscl_does_not(shape):
    content = example("shock") | {"sweep": []}
    fiber = {"length": "66 km" if shape == "gaussian" else "3 km"}
    peaks = {
        method: power(solved(content, pulse={"shape": shape}, fiber=fiber, solver={"method": method})).max() / 0.625e-3
        for method in ("muscl", "central", "spectral")
    }
    assert peaks["muscl"] <= 1 + 1e-12
    assert min(peaks["central"], peaks["spectral"]) > 1.3
