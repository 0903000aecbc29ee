"""The overlap tensor as the product of two thin matrices, laid out for `kernels.overlap`.

Over the pairs of modes, the tensor is a symmetric matrix. Symmetries of the fiber split that into blocks, and each
has few eigenvalues that are not round-off. As many of its pairs then stand for all,
with the others added to them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.solver.backend.kernels.overlap import ROWS

_NEGLIGIBLE = 1e-10  # of the first mode's own overlap


class Matrix(NamedTuple):
    groups: np.ndarray
    weights: RealArray


class Factors(NamedTuple):
    pairs: np.ndarray  # [pair, 2], block after block
    pair_numbers: np.ndarray  # [mode, mode]: the place in `pairs`
    rank: int
    inward: Matrix  # from the pairs' products
    outward: Matrix  # to the pairs' potentials


@lru_cache(maxsize=4)
def factors_of(source: object, modes: int) -> Factors:
    from scipy.linalg import qr
    from scipy.sparse.csgraph import connected_components

    matrix, pairs = overlaps.pair_matrix(source, modes), np.transpose(np.triu_indices(modes))
    count, labels = connected_components(np.abs(matrix) > _NEGLIGIBLE / len(matrix), directed=False)
    order: list[int] = []
    rank, inward, outward = 0, [], []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        values, vectors = np.linalg.eigh(matrix[np.ix_(members, members)])
        values, vectors = (each[..., np.abs(values) > _NEGLIGIBLE] for each in (values, vectors))
        pivots, kept = qr(vectors.T, mode="r", pivoting=True)[1] if len(values) else slice(None), len(values)
        members, vectors, first = members[pivots], vectors[pivots], len(order)
        counted = vectors.T * np.where(np.diff(pairs[members])[:, 0], 2, 1)  # two different modes come twice
        inward += _groups(np.linalg.solve(counted[:, :kept], counted[:, kept:]), rank, first + kept, own=first)
        outward += _groups(vectors * values @ counted[:, :kept], first, rank)
        order, rank = order + members.tolist(), rank + kept
    numbers = np.argsort(order)[overlaps.pair_numbers(modes)]
    return Factors(np.ascontiguousarray(pairs[order]), numbers, rank, _packed(inward), _packed(outward))


def _groups(block: RealArray, output: int, first_input: int, own: int | None = None) -> list[tuple[tuple, RealArray]]:
    (rows, inputs), padded = block.shape, np.pad(block, ((0, ROWS), (0, 0)))
    return [
        (
            (output + row, first_input, first_input + inputs, -1 if own is None else own + row),
            padded[row : row + ROWS].T,
        )
        for row in range(0, rows, ROWS)
    ]


def _packed(groups: list[tuple[tuple, RealArray]]) -> Matrix:
    places, weights = zip(*groups, strict=True)
    return Matrix(np.array(places, np.intp), np.ascontiguousarray(np.concatenate(weights)).ravel())
