"""The error of a case whose grid and steps are given, against a reference solution found by the search."""

from collections.abc import Callable

import numpy as np

from hpcfiber.model.case import DEFAULT_ACCURACY, Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.accuracy.refinement import difference
from hpcfiber.solver.accuracy.search import Searching, Verdict

_MARGIN = 4  # the reference solution must be this much more accurate than the case
_LEAST_ERROR, _LEAST_WITH_NOISE = 1e-9, 1e-6  # below them, the estimate is only a bound


def verify(case: Case, output: ComplexArray, reference_to: Callable[[float], Searching]) -> Searching:
    """`reference_to` goes on with the search for the reference, to the accuracy that it is given."""
    accuracy, least = DEFAULT_ACCURACY, _LEAST_WITH_NOISE if case.has_noise else _LEAST_ERROR
    while True:
        reference, own_error, obstacle = yield from reference_to(accuracy)
        error = difference(case, output, case.grid, reference.place.field, reference.resolution.grid)
        is_clear = (_MARGIN * own_error <= np.maximum(error, least)).all()
        if is_clear or obstacle:
            return Verdict(reference, error + own_error, "" if is_clear else obstacle)
        accuracy = min(max(error[_MARGIN * own_error > error].min(), least) / _MARGIN, own_error.max()) / 2
