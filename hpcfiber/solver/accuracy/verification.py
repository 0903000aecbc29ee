"""The error of a case whose grid and steps are given, against a reference solution found by the search."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from hpcfiber.model.case import DEFAULT_ACCURACY, Case, Solver
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.grid import Grid
from hpcfiber.solver.accuracy.cavity_search import CavitySearch
from hpcfiber.solver.accuracy.refinement import difference
from hpcfiber.solver.accuracy.search import Search, Verdict
from hpcfiber.solver.accuracy.trial import Request, Trial

_MARGIN = 4  # the reference solution must be this much more accurate than the case
_LEAST_ERROR, _LEAST_WITH_NOISE = 1e-9, 1e-6  # below them, the estimate is only a bound


def verify(case: Case, output: ComplexArray) -> Generator[Request, Trial, Verdict]:
    """The reference's method and grid are chosen afresh, so that it shares no fault with the case, noise aside."""
    accuracy, least = DEFAULT_ACCURACY, _LEAST_WITH_NOISE if case.has_noise else _LEAST_ERROR
    is_periodic = any(light.is_periodic(case.grid) for light in case.light)
    start = case.grid if case.has_noise else Grid(case.grid.window if is_periodic else 0.0, 0)
    free = replace(case, grid=case.grid if case.cavity else start, solver=Solver("", accuracy=accuracy))
    search = CavitySearch(free) if case.cavity else Search(free, holds_window=case.has_noise)
    while True:
        reference, own_error, obstacle = yield from search.to(accuracy)
        error = difference(case, output, case.grid, reference.place.field, reference.resolution.grid)
        is_clear = (_MARGIN * own_error <= np.maximum(error, least)).all()
        if is_clear or obstacle:
            return Verdict(reference, error + own_error, "" if is_clear else obstacle)
        accuracy = min(max(error[_MARGIN * own_error > error].min(), least) / _MARGIN, own_error.max()) / 2
