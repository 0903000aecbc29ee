"""The fundamental mode of a round, weakly guiding core, from the scalar wave equation.

In the core, the field is a series of Legendre polynomials in (r/a)², found by Galerkin's method. In the cladding it is
K₀(Wr/a) exactly, which enters as a condition at the core's edge, so a weakly bound mode needs no large domain.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hpcfiber.model.constants import RealArray

_MOST_ITERATIONS = 50


class RadialMode(NamedTuple):
    u_squared: RealArray  # a²(k²n² − β²), with the index on the axis
    area: RealArray  # A_eff/a²


def fundamental_mode(v: RealArray, is_parabolic: bool) -> RadialMode:
    """For each normalised frequency V."""
    from scipy.special import k0e, k1e

    terms = 12 + (round(2 * np.sqrt(v.max())) if is_parabolic else 0)
    nodes, weights = legendre.leggauss(2 * terms)
    square, weights = (nodes + 1) / 2, weights / 2  # of r/a
    edge = np.sqrt(2 * np.arange(terms) + 1.0)
    basis, slopes = (legendre.legval(nodes, legendre.legder(np.diag(edge), order, scl=2)) for order in (0, 1))
    stiffness, profile = (4 * square * weights * slopes) @ slopes.T, (square * weights * basis) @ basis.T
    operator = stiffness + is_parabolic * v[:, None, None] ** 2 * profile
    w = v
    for _ in range(_MOST_ITERATIONS):  # Newton's method in ln W, on U² + W² = V²
        ratio = k1e(w) / k0e(w)
        matrix = operator + 2 * (w * ratio)[:, None, None] * np.outer(edge, edge)
        series = np.linalg.eigh(matrix)[1][..., 0]
        u_squared, at_edge = np.einsum("ni,nij,nj->n", series, matrix, series), series @ edge
        step = (u_squared + w**2 - v**2) / (2 * w**2 * (1 + at_edge**2 * (ratio**2 - 1)))
        if np.abs(step).max() < 1e-12:
            break
        w = w * np.exp(-np.clip(step, -1, 1))
    else:
        raise ArithmeticError("the mode solver did not converge")
    nodes, outer_weights = legendre.leggauss(48)
    reach = np.log1p(9 / w)[:, None]
    radius = np.exp(reach * (nodes + 1) / 2)
    tail = k0e(w[:, None] * radius) / k0e(w)[:, None] * np.exp(w[:, None] * (1 - radius))
    second = 1 + at_edge**2 * (ratio**2 - 1)
    fourth = (series @ basis) ** 4 @ weights + at_edge**4 * ((tail**4 * radius**2 * reach) @ outer_weights)
    return RadialMode(u_squared, np.pi * second**2 / fourth)
