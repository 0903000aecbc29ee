"""The windows and numbers of points that are tried: round numbers, and few enough for their FFT plans to be reused."""

import math
from bisect import bisect_left

from hpcfiber.model.case import Case
from hpcfiber.model.grid import Grid

_POINTS = sorted(factor << power for factor in (4, 5, 6) for power in range(3, 26))


def transform_rows(case: Case) -> float:
    """The cost of the nonlinear term, in that of one mode's. The sum over the overlaps grows faster than the modes."""
    return case.modes * (1 + case.modes / 6) if case.fiber.model.pair_count(case.modes) else case.modes


def fast_points(at_least: float) -> int:
    return _POINTS[min(bisect_left(_POINTS, at_least * (1 - 1e-9)), len(_POINTS) - 1)]


def rounded_up(value: float, digits: int = 2) -> float:
    exponent = math.floor(math.log10(value)) + 1 - digits
    return float(f"{math.ceil(value / 10.0**exponent - 1e-9)}e{exponent}")


def rounded_down(value: float, digits: int = 1) -> float:
    exponent = math.floor(math.log10(value) + 1e-9) + 1 - digits
    return float(f"{math.floor(value / 10.0**exponent + 1e-9)}e{exponent}")


def enlarged(grid: Grid, wider: float, finer: float) -> Grid:
    """About this much wider and finer. What rounding the points up gives beyond that goes to whichever grows more."""
    points = fast_points(grid.points * wider * finer * 0.97)
    if wider == 1:
        return Grid(grid.window, points)
    if wider > finer >= 1:
        return Grid(rounded_down(grid.dt / finer * points, digits=3), points)
    return Grid(rounded_up(grid.window * wider, digits=3), points)
