"""The light across the core: its profile, and the power at which it collapses."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, j1, k0, k1

import hpcfiber
from tests.building import approx, job, kinds, solved

CORE = {"geometry": "step-index", "core_diameter": "8.2 um", "numerical_aperture": 0.12}
SILICA = {"n2": "2.6e-20 m^2/W", "effective_area": "80 um^2"}
CRITICAL = 1.86 * 1550e-9**2 / (4 * math.pi * 1.45 * 2.6e-20)
SHORT = job(fiber={"length": "1 um"}, solver={"steps": 4})


def collapses(power, pulse=None, **fiber):
    return "Self-focusing" in kinds(solved(SHORT, pulse={"peak_power": f"{power!r} W"} | (pulse or {}), fiber=fiber))


@pytest.mark.parametrize(
    "fiber",
    [
        SILICA,
        CORE,
        CORE | {"gamma": "1.17 /W/km"},
        {"geometry": "pcf", "pitch": "3 um", "hole_diameter": "1.2 um"},
        SILICA | {"model": "manakov"},
        SILICA | {"model": "birefringent"},
        CORE | {"model": "multimode", "modes": 1},
    ],
)
def test_every_model_warns_above_the_critical_power(fiber):
    assert collapses(1.3 * CRITICAL, **fiber) and not collapses(0.7 * CRITICAL, **fiber)


def test_self_focusing_counts_the_light_in_each_glass():
    first, stretcher = {"length": "1 um"}, {"element": "dispersion", "gdd": "3 ps^2"}
    assert not collapses(10 * CRITICAL, gamma="1 /W/km"), "γ alone does not tell"
    assert collapses(CRITICAL / 9, **SILICA, length=None, segment=[first, first | {"n2": "2.6e-19 m^2/W"}])
    assert collapses(CRITICAL / 9, **SILICA, length=None, segment=[first | {"gain": "10 dB"}, first])
    assert not collapses(2 * CRITICAL, **SILICA, segment=[stretcher, first, {"element": "compressor"}])


@pytest.mark.parametrize("model", ["intensity", "manakov"])
@pytest.mark.parametrize("aperture", [0.08, 0.12, 0.3])
def test_the_beam_of_a_single_mode_is_the_bessel_mode(model, aperture):
    pulse = {"polarisation_angle": "30 deg"} if model == "manakov" else {}
    beam = solved(SHORT, pulse=pulse, fiber=CORE | {"numerical_aperture": aperture, "model": model}).beam()
    assert beam.fluence.sum() * (beam.x[1] - beam.x[0]) ** 2 == approx(math.sqrt(math.pi) * 1e-12, rel=1e-4)
    v = math.pi * 8.2 * aperture / 1.55
    u = brentq(lambda u: u * j1(u) / j0(u) - (w := math.sqrt(v**2 - u**2)) * k1(w) / k0(w), 0.1, min(v - 1e-9, 2.404))
    radius, w = np.abs(beam.x) / 4.1e-6, math.sqrt(v**2 - u**2)
    field = np.where(radius < 1, j0(u * radius), j0(u) * k0(w * np.maximum(radius, 1)) / k0(w))
    assert beam.fluence[len(radius) // 2] / beam.fluence.max() == approx(field**2, abs=1e-7)


def test_two_colours_add_their_own_profiles():
    beam = solved(SHORT, pulse=[{}, {"wavelength": "1064 nm"}], fiber=CORE).beam()
    assert beam.fluence.sum() * (beam.x[1] - beam.x[0]) ** 2 == approx(2 * math.sqrt(math.pi) * 1e-12, rel=1e-4)


@pytest.mark.parametrize("fiber", [{}, {"geometry": "pcf", "pitch": "3 um", "hole_diameter": "1.2 um"}])
def test_a_beam_needs_a_round_core(fiber):
    with pytest.raises(hpcfiber.ResultsError, match="step-index"):
        solved(SHORT, fiber=fiber).beam()
