"""Advised values, as round numbers that are easy to type."""

import math

from hpcfiber.model.case import DEFAULT_ACCURACY
from hpcfiber.model.grid import Grid

ASK_FOR_ACCURACY = {"solver.accuracy": DEFAULT_ACCURACY}  # where no simple change is sure to help
_MARGIN = 1.5  # advice aims this far inside a limit, since a better answer has somewhat different peaks


def power_of_two(at_least: float) -> int:
    return 2 ** max(math.ceil(math.log2(at_least) - 1e-9), 0) if at_least > 0 else 1


def larger_grid(grid: Grid, wider: int, finer: int = 1) -> dict[str, float]:
    return {"grid.window": grid.window * wider, "grid.points": grid.points * wider * finer}


def more_steps(length: float, longest_step: float) -> dict[str, float]:
    steps = _MARGIN * length / longest_step
    unit = 10 ** max(math.floor(math.log10(steps)) - 1, 0)
    return {"solver.steps": math.ceil(steps / unit) * unit}


def lower_tolerance(tolerance: float) -> dict[str, float]:
    return {"solver.tolerance": float(f"{tolerance:.0e}")}
