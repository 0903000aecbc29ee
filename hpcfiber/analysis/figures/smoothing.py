"""More samples for drawing, where the solver chose a grid that has few."""

from dataclasses import replace

from hpcfiber.model.grid import Grid
from hpcfiber.model.results.comparison import resampled
from hpcfiber.model.results.solution import Solution

_ENOUGH_POINTS = 8192


def smoothed(solution: Solution) -> Solution:
    """On a finer grid; and on a wider one, for the spectrum's sake, unless the light fills the window."""
    case, grid = solution.case, solution.grid
    if not case.has_sparse_samples or 2 * grid.points > _ENOUGH_POINTS:
        return solution
    fills_window = case.has_noise or not case.problem.follows_input
    fills_window |= any(light.is_periodic(grid) for light in case.light)
    wider = 1 if fills_window or 8 * grid.points > _ENOUGH_POINTS else 2
    fine = Grid(grid.window * wider, grid.points * wider * min(_ENOUGH_POINTS // grid.points, 4))
    return replace(
        solution,
        case=replace(case, grid=fine),
        load_snapshots=lambda which: resampled(solution.load_snapshots(which), grid, fine),
    )
