"""The modes of round cores, against Bessel and Laguerre-Gauss functions."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros, jv, kv

from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.model.fiber.dispersion import propagation_constant
from hpcfiber.model.fiber.geometries import GradedIndex, StepIndex, lp_modes
from hpcfiber.model.fiber.materials.silica import index as silica_index
from tests.building import C, approx

STEP, GRADED = StepIndex(25e-6, 0.2), GradedIndex(50e-6, 0.2)


def step_beta(mode, omega):
    v, order = 12.5e-6 * 0.2 * omega / C, mode.azimuthal

    def mismatch(u):
        w = np.sqrt(v**2 - u**2)
        return u * jv(order + 1, u) - jv(order, u) * w * kv(order + 1, w) / kv(order, w)

    u = brentq(mismatch, mode.cutoff + 1e-3, min(jn_zeros(order, mode.radial)[-1], v - 1e-9), xtol=1e-15, rtol=1e-15)
    return np.sqrt((silica_index(2 * np.pi * C / omega) ** 2 + 0.04) * (omega / C) ** 2 - (u / 12.5e-6) ** 2)


def test_the_modes_come_in_the_order_of_their_cutoffs():
    step, graded = map(lp_modes.lp_modes, (False, True))
    assert " ".join(each.name for each in step[:10]) == "LP01 LP11a LP11b LP21a LP21b LP02 LP31a LP31b LP12a LP12b"
    for mode in step[1:]:
        assert mode.cutoff == approx(
            jn_zeros(abs(mode.azimuthal - 1), mode.radial)[mode.radial - 1 - (not mode.azimuthal)]
        )
    assert graded[1].cutoff == approx(3.518, rel=1e-3)
    assert [each.group for each in graded[:120]] == [group for group in range(1, 16) for _ in range(group)]


def test_every_guided_mode_of_a_step_has_bessels_dispersion():
    omega, shift, modes = 2 * np.pi * C / 1550e-9, 5e11, lp_modes.lp_modes(is_parabolic=False)
    stencil = omega + shift * np.arange(-2, 3)
    first = np.array([step_beta(modes[0], each) for each in stencil])
    assert lp_modes.guided_count(STEP, 1550e-9) == 25  # LP71 is within 2% of its cutoff
    for number, mode in enumerate(modes[:25]):
        betas, found = (
            np.array([step_beta(mode, each) for each in stencil]),
            lp_modes.dispersion_of(STEP, 1550e-9, number),
        )
        assert found.lead[0] == approx(betas[2] - first[2], abs=1e-4)
        assert found.lead[1] == approx((betas - first) @ [1, -8, 0, 8, -1] / (12 * shift), abs=1e-16)
        beta2 = (betas - betas[2]) @ [-1, 16, -30, 16, -1] / (12 * shift**2)
        assert propagation_constant(found.beta2, False)(omega, 2) == approx(beta2, rel=1e-4, abs=3e-32)


def test_the_overlaps_of_a_parabolic_core():
    matrix, pair = overlaps.pair_matrix((GRADED, 1550e-9), 3), overlaps.pair_numbers(3).diagonal()
    assert matrix[np.ix_(pair, pair)] == approx(np.array([[4, 2, 2], [2, 3, 1], [2, 1, 3]]) / 4, rel=1e-6)
    assert lp_modes.first_area(GRADED, 1550e-9) == approx(25e-6 * 1550e-9 / 0.2)


@pytest.mark.parametrize(("geometry", "count"), [(STEP, 17), (GRADED, 36)])
def test_overlaps_and_launches_agree_with_sums_over_a_square_grid(geometry, count):
    shapes, (line, spacing) = lp_modes.Shapes(geometry, 1550e-9, count), np.linspace(-1, 1, 181, retstep=True)
    (x, y), area = np.meshgrid(*[line * geometry.core_diameter] * 2), (spacing * geometry.core_diameter) ** 2
    modes, (first, second) = shapes.at(x, y).reshape(count, -1), np.triu_indices(count)
    assert modes @ modes.T * area == approx(np.eye(count), abs=1e-4)
    products = modes[first[::7]] * modes[second[::7]]
    assert products @ products.T * area == approx(shapes.overlaps()[::7, ::7], abs=1e-4 * shapes.overlaps()[0, 0])
    beam = np.exp(-((x + 4e-6) ** 2 + y**2) / 6e-6**2).ravel() * (2 / np.pi) ** 0.5 / 6e-6
    assert modes @ beam * area == approx(shapes.of_beam(12e-6, -4e-6), abs=1e-4)
