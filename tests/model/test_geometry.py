import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import j0, j1, k0, k1

import hpcfiber
from hpcfiber.analysis.preview.understanding import fiber_table
from hpcfiber.job.building.fibers import build_fiber
from hpcfiber.model.fiber.geometries import GradedIndex, PhotonicCrystal, StepIndex
from hpcfiber.model.fiber.geometries.guide import guide_of
from hpcfiber.model.fiber.geometries.radial_mode import radial_mode
from hpcfiber.model.fiber.materials.silica import index as silica_index
from hpcfiber.store.codec import Encoder, decode
from tests.building import C, approx, case, example, refusal, solved

STEP = {"geometry": "step-index", "core_diameter": "8.2 um", "numerical_aperture": 0.12}
PCF = {"geometry": "pcf", "pitch": "3.2 um", "hole_diameter": "1.6 um"}


def understood(fiber, wavelength="1550 nm"):
    return fiber_table([(0, case(fiber=fiber, pulse={"wavelength": wavelength}))]).rows[0]


def bessel_mode(v):
    def mismatch(u):
        w = np.sqrt(v**2 - u**2)
        return u * j1(u) / j0(u) - w * k1(w) / k0(w)

    u = brentq(mismatch, 1e-3, min(v, 2.4048) - 1e-9, xtol=1e-15)
    return u, np.sqrt(v**2 - u**2)


@pytest.mark.parametrize("v", [0.8, 1.5, 2.405, 8, 60])
def test_a_step_has_the_bessel_solution(v):
    u, w = bessel_mode(v)

    def integral(power):
        core = quad(lambda r: r * (j0(u * r) / j0(u)) ** power, 0, 1)[0]
        return 2 * np.pi * (core + quad(lambda r: r * (k0(w * r) / k0(w)) ** power, 1, 1 + 30 / w)[0])

    mode = radial_mode(np.array([v]), is_parabolic=False)
    assert mode.u_squared[0] == approx(u**2, rel=1e-10)
    assert mode.area[0] == approx(integral(2) ** 2 / integral(4), rel=1e-6)


def test_a_wide_parabolic_core_has_the_gaussian_mode():
    v = np.array([30.0, 150.0])
    mode = radial_mode(v, is_parabolic=True)
    assert mode.u_squared == approx(2 * v, rel=1e-9)
    assert mode.area == approx(2 * np.pi / v, rel=1e-7)


def test_the_dispersion_of_a_step_is_that_of_the_bessel_solution_and_of_ofiber():
    import ofiber

    wavelengths = 1550e-9 + np.array([-5e-9, 0, 5e-9])
    v = np.pi * 8.2e-6 * 0.12 / wavelengths
    exact = np.array([(bessel_mode(each)[1] / each) ** 2 for each in v])
    theirs = np.array([ofiber.LP_mode_value(each, 0, 1) for each in v])
    silica = ofiber.n(ofiber.glass(ofiber.find_glass("SiO2")), wavelengths)
    for b, cladding, tolerance in ((exact, silica_index(wavelengths), 1e-4), (theirs, silica, 1e-3)):
        index = np.sqrt(cladding**2 + b * 0.12**2)
        assert understood(STEP)["D"] == approx(-1550e-9 / C * np.diff(index, 2)[0] / 5e-9**2, rel=tolerance)


@pytest.mark.parametrize(
    ("fiber", "nanometres", "within"),
    [
        (STEP | {"core_diameter": "900 um"}, 1272.7, 0.2),  # bulk silica
        (STEP, 1310, 15),  # standard single-mode fiber; the model lacks the dopant's dispersion, and is 12 nm short
        (PCF | {"pitch": "3.5 um", "hole_diameter": "2.0475 um"}, 1040, 15),  # SC-5.0-1040, with pyLaserPulse's sizes
        (PCF, 1032, 1),
        (PCF | {"pitch": "2 um", "hole_diameter": "1.2 um"}, 871, 1),
    ],
)
def test_known_zeros_of_dispersion(fiber, nanometres, within):
    assert understood(fiber, "1100 nm")["zero_dispersion"] * 1e9 == approx(nanometres, abs=within)


@pytest.mark.parametrize(
    "geometry",
    [
        StepIndex(2e-6, 0.35),
        GradedIndex(3e-6, 0.1),
        GradedIndex(62.5e-6, 0.275),
        PhotonicCrystal(pitch=1e-6, hole_diameter=0.8e-6),
        PhotonicCrystal(pitch=10e-6, hole_diameter=2e-6),
    ],
    ids=str,
)
def test_the_table_agrees_with_direct_differences_over_its_whole_range(geometry):
    table = guide_of(geometry).beta2
    for omega, beta2 in zip(table.x[5::98], table.y[5::98], strict=True):
        near = omega * np.array([0.999, 1, 1.001])
        beta = geometry.index_and_area(2 * np.pi * C / near)[0] * near / C
        assert beta2 == approx(np.diff(beta, 2)[0] / (1e-3 * omega) ** 2, rel=1e-3, abs=2e-29)


def test_gamma_comes_from_silica_unless_it_is_set():
    plain = understood(STEP)
    assert plain["gamma"] == approx(2 * np.pi * 2.6e-20 / 1550e-9 / plain["A_eff"])
    assert understood(STEP | {"n2": "5.2e-20 m^2/W"})["gamma"] == approx(2 * plain["gamma"])
    assert understood(STEP | {"gamma": "3 /W/km"})["gamma"] == approx(3e-3)
    assert understood(STEP | {"effective_area": "50 um^2"})["gamma"] == approx(plain["gamma"] * plain["A_eff"] / 50e-12)
    result = solved(fiber=STEP | {"gamma": 0}, grid={"window": "80 ps", "points": 2048})
    assert result.measures["peak_power"][0] == approx(1 / np.hypot(1, plain["beta2"] * 100 / 1e-24), rel=1e-3)


@pytest.mark.parametrize("extra", [{}, {"gamma": "1 /W/km"}, {"effective_area": "9 um^2"}])
def test_a_geometry_is_stored_as_its_sizes(extra):
    encoder, built = Encoder(), case(fiber=PCF | extra)
    assert decode(encoder.encode(built), {}.__getitem__) == built
    assert not encoder.curves


def test_each_geometry_of_a_sweep_is_solved_once():
    guide_of.cache_clear()
    build_fiber.cache_clear()
    assert len(list(hpcfiber.load_job(example("pcf-pitch")).cases)) == 30
    assert guide_of.cache_info().misses == 5


@pytest.mark.parametrize(
    ("fiber", "message"),
    [
        (PCF | {"hole_diameter": "3 um"}, "hold from 0.2 to 0.8"),
        (PCF | {"pitch": "1 um", "hole_diameter": "0.5 um"}, "but the pulse is at 1550 nm"),
        (STEP | {"core_diameter": "2 um"}, "but the pulse is at 1550 nm"),
        ({"geometry": "pcf", "pitch": "3 um"}, "hole_diameter is missing"),
        (STEP | {"pitch": "3 um"}, "no effect unless geometry is pcf"),
        (STEP | {"beta3": "1 ps^3/km"}, "beta3"),
        (STEP | {"segment": [{"length": "1 m"}, {"length": "1 m", "beta2": 0}]}, "gamma is missing"),
        (STEP | {"core_radius": "4 um"}, "twice the radius"),
    ],
)
def test_a_geometry_that_cannot_be_computed_is_refused(fiber, message):
    assert message in refusal(fiber=fiber)
