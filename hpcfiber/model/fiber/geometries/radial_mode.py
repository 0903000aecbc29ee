"""The LP modes of a round, weakly guiding core, from the scalar wave equation.

In the core, the field is rˡ times a series of Jacobi polynomials in (r/a)², found by Galerkin's method. In the cladding
it is Kₗ(Wr/a) exactly, which enters as a condition at the core's edge, so a weakly bound mode needs no large domain.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hpcfiber.model.constants import RealArray

_MOST_ITERATIONS = 80


class RadialMode(NamedTuple):
    """One mode, at each of several normalised frequencies V."""

    azimuthal: int
    u_squared: RealArray  # a²(k²n² − β²), with the index on the axis
    w: RealArray
    series: RealArray  # [V, term]

    def at(self, radius: RealArray) -> RealArray:
        """The field over r/a, as [V, radius]. It starts out positive from the axis, and ∫F²·2r dr is 1."""
        from scipy.special import kve

        order, w, inner, outer = self.azimuthal, self.w[:, None], np.minimum(radius, 1), np.maximum(radius, 1)
        core = self.series @ _basis(order, self.series.shape[1], inner**2) * inner**order
        return core * kve(order, w * outer) / kve(order, w) * np.exp(w * (1 - outer))

    @property
    def area(self) -> RealArray:
        """A_eff/a², of a mode that is round."""
        radius, weights = quadrature(float(self.w.min()))
        return np.pi / (self.at(radius) ** 4 @ weights)


def radial_mode(v: RealArray, is_parabolic: bool, azimuthal: int = 0, radial: int = 1) -> RadialMode:
    """LP with these two orders. It must be guided at every V."""
    from scipy.special import kve

    terms = 10 + 2 * radial + azimuthal // 2 + (round(2 * np.sqrt(v.max())) if is_parabolic else 0)
    stiffness, profile, edge = _matrices(azimuthal, terms)
    w, u_squared, series, left = v.astype(float), np.empty(len(v)), np.empty((len(v), terms)), np.arange(len(v))
    for _ in range(_MOST_ITERATIONS):  # Newton's method in ln W, on U² + W² = V²
        now = w[left]
        below, above = (kve(azimuthal + side, now) / kve(azimuthal, now) for side in (-1, 1))
        matrix = stiffness + is_parabolic * v[left, None, None] ** 2 * profile
        matrix += 2 * (now * above)[:, None, None] * np.outer(edge, edge)
        found = np.linalg.eigh(matrix)[1][..., radial - 1]
        u_squared[left] = np.einsum("ni,nij,nj->n", found, matrix, found)
        norm = 1 + (found @ edge) ** 2 * (below * above - 1)
        series[left] = found / np.sqrt(norm)[:, None]
        step = (u_squared[left] + now**2 - v[left] ** 2) / (2 * now**2 * norm)
        w[left] = now * np.exp(-np.clip(step, -1, 1))
        if not len(left := left[np.abs(step) > 1e-12 * (1 + azimuthal + radial)]):
            # On the axis, a high order is lost in round-off; its innermost ring is not.
            rings = series @ _basis(azimuthal, terms, square := np.linspace(0, 1, 400) ** 2) * square ** (azimuthal / 2)
            first = (np.abs(rings) > 1e-3 * np.abs(rings).max(axis=1, keepdims=True)).argmax(axis=1)
            return RadialMode(azimuthal, u_squared, w, series * np.sign(rings[np.arange(len(v)), first])[:, None])
    raise ArithmeticError("the mode solver did not converge")


def cutoffs(is_parabolic: bool, azimuthal: int, count: int) -> RealArray:
    """The V above which each of the first `count` radial orders is guided."""
    stiffness, profile, edge = _matrices(azimuthal, 14 + 3 * count + azimuthal)
    root = np.linalg.inv(np.linalg.cholesky(np.eye(len(edge)) - is_parabolic * profile))
    squares = np.linalg.eigvalsh(root @ (stiffness + 4 * azimuthal * np.outer(edge, edge)) @ root.T)[:count]
    return np.sqrt(squares * (squares > 1e-3))


def quadrature(least_w: float) -> tuple[RealArray, RealArray]:
    """Values of r/a, and their weights in ∫…·2r dr, for modes that decay at least this fast."""
    fraction, weights = _gauss(200)
    outer = np.exp((reach := np.log1p(20 / least_w)) * fraction)
    return np.append(fraction, outer), 2 * np.append(weights * fraction, weights * reach * outer**2)


@lru_cache(maxsize=64)
def _matrices(azimuthal: int, terms: int) -> tuple[RealArray, RealArray, RealArray]:
    """Of the Laplacian and of (r/a)², and each term's value at the core's edge."""
    from scipy.special import eval_jacobi

    (square, weights), degree = _gauss(terms + azimuthal + 2), np.arange(terms)[:, None]
    basis, edge, weights = _basis(azimuthal, terms, square), np.sqrt(2 * degree + azimuthal + 1), weights * square
    slopes = edge * (degree + azimuthal + 1) * eval_jacobi(degree - 1, 1, azimuthal + 1, 2 * square - 1) * (degree > 0)
    weights = weights * square**azimuthal
    return (4 * weights * slopes) @ slopes.T, (weights * basis) @ basis.T, edge[:, 0]


def _basis(azimuthal: int, terms: int, square: RealArray) -> RealArray:
    """Orthonormal with the weight r²ˡ, as [term, place]."""
    from scipy.special import eval_jacobi

    degree = np.arange(terms)[:, None]
    return np.sqrt(2 * degree + azimuthal + 1) * eval_jacobi(degree, 0, azimuthal, 2 * square - 1)


@lru_cache(maxsize=64)
def _gauss(count: int) -> tuple[RealArray, RealArray]:
    """Nodes and weights from 0 to 1."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
