"""The overlap tensor S of real modes. It is the same in any order of its four indices."""

from functools import lru_cache
from itertools import permutations

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.geometries.lp_modes import shapes_of

_BASE = 1024  # in which four indices are the digits of one number


def packed(indices: np.ndarray, values: RealArray) -> Curve:
    """From different entries, with their indices as [4, entry] in ascending order."""
    places = np.ravel_multi_index(tuple(indices), (_BASE,) * 4)
    order = np.argsort(places)
    kept = order[values[order] != 0]
    return Curve(places[kept].astype(float), values[kept])


def indices_of(overlaps: Curve) -> np.ndarray:
    return np.array(np.unravel_index(overlaps.x.astype(np.int64), (_BASE,) * 4))


def of_first_modes(overlaps: Curve, modes: int) -> Curve:
    is_kept = indices_of(overlaps)[3] < modes
    return Curve(overlaps.x[is_kept], overlaps.y[is_kept])


def pair_numbers(modes: int) -> np.ndarray:
    """The place of each pair of modes in `np.triu_indices`, as [mode, mode]."""
    numbers, (first, second) = np.empty((modes, modes), np.intp), np.triu_indices(modes)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return numbers


@lru_cache(maxsize=2)
def pair_matrix(source: Curve | tuple, modes: int) -> RealArray:
    """S over S₁₁₁₁, as a symmetric matrix over the pairs of modes."""
    if not isinstance(source, Curve):
        matrix = shapes_of(*source, modes).overlaps()
    else:
        numbers, matrix = pair_numbers(modes), np.zeros((modes * (modes + 1) // 2,) * 2)
        for a, b, c, d in permutations(indices_of(source)):
            matrix[numbers[a, b], numbers[c, d]] = source.y
    return matrix / matrix[0, 0]
