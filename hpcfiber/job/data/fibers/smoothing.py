"""β₂ from a table that is rounded or noisy: the simplest least-squares spline that explains it within its scatter."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.job.data import scatter
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.dispersion import propagation_constant

_HARMLESS = {True: 1e-3, False: 3e-3}  # error of β₂ over its typical size, for an index and for β₂ itself
_BEARABLE = 1e-2  # likewise, for a short table of the index
_UNLUCKY = 3  # standard deviations, which a difference of rounded values seldom exceeds
_SPLINE_GAIN = 5  # of the noise in the second derivative of an interpolating spline, times the spacing squared
_DEGREE, _MOST_TERMS, _LEAST_PER_PIECE = 7, 300, 4
_PRICE, _PATIENCE = 5.0, 4  # the fall in χ² that one more term must bring; how many fits may fail to
_MOST_NODES = 1000


class Assessment(NamedTuple):
    scatter: float  # typical, in the table's values
    uncertainty: Curve  # of β₂, as one standard deviation
    smoothed: Curve | None  # β₂; None if the table is used as it is


class _Fit(NamedTuple):
    spline: Any
    covariance: RealArray
    chi_squared: float

    @property
    def cost(self) -> float:
        return self.chi_squared + _PRICE * len(self.covariance)


def assess(table: Curve, rounding: RealArray, is_index: bool, may_smooth: bool) -> Assessment | None:
    """None for a table that is as good as exact."""
    omega, y = table.x, table.y
    x, has_enough = np.log(omega / omega[0]), len(omega) >= scatter.ENOUGH_SAMPLES
    sigma = np.maximum(rounding, scatter.noise(x, y))
    if not is_index and (len(x) < 6 or _is_formula(omega, y, rounding)):
        return None
    if not has_enough:  # the highest differences bound the noise
        sigma = np.maximum(sigma, scatter.differences(x, y, len(x) - 2 if is_index else max(len(x) - 5, 4)).max())
    error = sigma * _SPLINE_GAIN * omega / (LIGHT_SPEED * np.gradient(omega) ** 2) if is_index else sigma
    typical = np.median(np.abs(propagation_constant(table, is_index)(omega, 2)))
    if np.sqrt(np.mean(error**2)) <= _HARMLESS[is_index] * typical or not (is_index or np.ptp(y)):
        return None
    allowed = sigma if has_enough else None
    if is_index and not has_enough:
        allowed = _scatter_of_few(x, y, rounding, sigma.max(), error.min() <= _BEARABLE * typical)
    if allowed is None or not may_smooth or not np.ptp(y):
        return Assessment(float(np.median(sigma)), Curve(omega, error), None)
    return _smoothed(table, x, allowed, is_index)


def _scatter_of_few(
    x: RealArray, y: RealArray, rounding: RealArray, roughness: float, is_bearable: bool
) -> RealArray | None:
    """What a short table's roughness has beyond its rounding may be the curve's own shape. None keeps it."""
    if roughness <= rounding.max() * (1 if is_bearable else _UNLUCKY):
        return np.maximum(rounding, min(roughness, rounding.max()))
    if is_bearable or len(x) < scatter.FEWEST_SAMPLES:
        return None
    return np.maximum(rounding, scatter.noise_of_few(x, y))


def _smoothed(table: Curve, x: RealArray, sigma: RealArray, is_index: bool) -> Assessment:
    omega, y = table.x, table.y
    sigma = np.maximum(sigma, 1e-3 * np.median(sigma) + 1e-15 * np.abs(y).max())
    fits = _fits(x, y - y.mean(), sigma, lowest_degree=3 if is_index else 2)
    best = min(range(len(fits)), key=lambda number: fits[number].cost)
    nodes = np.union1d(x[:: -(-len(x) // _MOST_NODES)], x[-1:]) if len(x) > 200 else np.linspace(0, x[-1], 200)
    at = np.array([float(f"{each:.12g}") for each in omega[0] * np.exp(nodes)])
    at[[0, -1]] = omega[[0, -1]]
    # A fit's own variance leaves out the bias of too few terms, which the next richer fit shows.
    (beta2, _), (richer, variance) = (
        _beta2(fits[number], nodes, at, is_index) for number in (best, min(best + 1, len(fits) - 1))
    )
    excess = max(fits[best].chi_squared / max(len(x) - len(fits[best].covariance), 1), 1.0)
    uncertainty = np.sqrt(variance * excess + (richer - beta2) ** 2)
    # The case's hash must not depend on one machine's round-off.
    rounded = [float(f"{each:.6g}") for each in beta2 + (0.0 if is_index else y.mean())]
    return Assessment(float(np.median(sigma)), Curve(at, uncertainty), Curve(at, np.array(rounded)))


def _is_formula(omega: RealArray, beta2: RealArray, rounding: RealArray) -> bool:
    """Round numbers that lie on a polynomial exactly, such as a constant D, were not rounded."""
    wavelength = TWO_PI * LIGHT_SPEED / omega
    forms = itertools.product((omega, wavelength), (1.0, omega**2))
    return any(scatter.differences(x, beta2 * f, 4).max() < 1e-3 * np.min(rounding * f) for x, f in forms)


def _fits(x: RealArray, y: RealArray, sigma: RealArray, lowest_degree: int) -> list[_Fit]:
    fits: list[_Fit] = []
    for fit in _ever_richer(x, y, sigma, lowest_degree):
        fits.append(fit)
        if min(each.cost for each in fits[-_PATIENCE:]) > min(each.cost for each in fits):
            break
    return fits


def _ever_richer(x: RealArray, y: RealArray, sigma: RealArray, lowest_degree: int) -> Iterator[_Fit]:
    """Polynomials of rising degree; then splines, whose worst pieces are halved."""
    breaks = np.array([0, len(x) - 1])
    for degree in range(lowest_degree, min(_DEGREE, len(x) - 1) + 1):
        yield (fit := _fit(x, y, sigma, x[breaks], degree))
    while len(fit.covariance) < min(_MOST_TERMS, 0.7 * len(x)):
        squares, sizes = np.add.reduceat(((fit.spline(x) - y) / sigma) ** 2, breaks[:-1]), np.diff(breaks)
        excess = np.where(sizes >= _LEAST_PER_PIECE, (squares - sizes) / np.sqrt(sizes), -np.inf)
        if not np.isfinite(worst := excess.max()):
            return
        breaks = np.union1d(breaks, (breaks[:-1] + sizes // 2)[excess >= min(worst, max(0.01 * worst, 5))])
        yield (fit := _fit(x, y, sigma, x[breaks], _DEGREE))


def _fit(x: RealArray, y: RealArray, sigma: RealArray, breaks: RealArray, degree: int) -> _Fit:
    from scipy.interpolate import BSpline

    knots = np.pad(breaks, degree, mode="edge")
    design = BSpline.design_matrix(x, knots, degree).multiply(1 / sigma[:, None]).tocsr()
    normal = (design.T @ design).toarray()
    scale = np.outer(*[normal.diagonal() ** -0.5] * 2)
    covariance = np.linalg.pinv(normal * scale, hermitian=True) * scale
    series = covariance @ (design.T @ (y / sigma))
    series += covariance @ (design.T @ (y / sigma - design @ series))  # wins back what the normal equations lose
    return _Fit(BSpline(knots, series, degree), covariance, float(np.sum((design @ series - y / sigma) ** 2)))


def _beta2(fit: _Fit, x: RealArray, omega: RealArray, is_index: bool) -> tuple[RealArray, RealArray]:
    """With its variance. Over x = ln ω, β₂ = (n′ + n″)/(cω)."""
    from scipy.interpolate import BSpline

    basis = BSpline(fit.spline.t, np.eye(len(fit.covariance)), fit.spline.k)
    rows = (basis(x, 1) + basis(x, 2)) / (LIGHT_SPEED * omega[:, None]) if is_index else basis(x)
    return rows @ fit.spline.c, np.abs(((rows @ fit.covariance) * rows).sum(axis=1))
