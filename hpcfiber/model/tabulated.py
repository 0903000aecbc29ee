"""Fiber properties from tables over angular frequency. Beyond a table, its last value holds."""

from functools import lru_cache
from typing import Any

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.curve import Curve


def held(table: Curve, omega: RealArray | float) -> RealArray:
    """A loss or an area. The interpolant is monotone between samples, so it stays positive."""
    return _monotone(table)(np.clip(omega, table.x[0], table.x[-1]))


def phase_rate(table: Curve, is_index: bool, carrier: float, detuning: RealArray) -> RealArray:
    """β(ω₀ + Ω) − β₀ − β₁Ω from a table of β₂, or of the effective index. β₂ is what holds beyond the table."""
    beta = _propagation_constant(table, is_index)
    omega = carrier + detuning
    inside = np.clip(omega, table.x[0], table.x[-1])
    beyond = omega - inside
    continued = beta(inside) + beyond * (beta(inside, 1) + beyond / 2 * beta(inside, 2))
    return continued - beta(carrier) - beta(carrier, 1) * detuning


def betas_at(table: Curve, is_index: bool, omega: float) -> tuple[float, float]:
    """β₂ and β₃."""
    beta = _propagation_constant(table, is_index)
    return float(beta(omega, 2)), float(beta(omega, 3))


@lru_cache(maxsize=32)
def _monotone(table: Curve) -> Any:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(table.x, table.y)


@lru_cache(maxsize=32)
def _propagation_constant(table: Curve, is_index: bool) -> Any:
    """β(ω) as a spline, up to a straight line."""
    from scipy.interpolate import make_interp_spline

    if not is_index:
        return make_interp_spline(table.x, table.y, k=min(3, len(table.x) - 1)).antiderivative(2)
    # Taking off the mean index first saves digits in the differences that follow.
    return make_interp_spline(table.x, (table.y - table.y.mean()) * table.x / LIGHT_SPEED, k=5)
