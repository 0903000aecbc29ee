"""The overlap tensor as the product of two thin matrices, laid out for `kernels.overlap`.

Over the pairs of modes, the tensor is a symmetric matrix. Symmetries of the fiber split that into blocks, and each
has few eigenvalues that are not round-off.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber import overlaps
from hpcfiber.solver.kernels.overlap import ROWS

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
    from scipy.sparse.csgraph import connected_components

    matrix, pairs = overlaps.pair_matrix(source, modes), np.transpose(np.triu_indices(modes))
    count, labels = connected_components(np.abs(matrix) > _NEGLIGIBLE / len(matrix), directed=False)
    inward, outward = [], []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        values, vectors = np.linalg.eigh(matrix[np.ix_(members, members)])
        values, vectors = (each[..., np.abs(values) > _NEGLIGIBLE] for each in (values, vectors))
        inward.append(vectors.T * np.where(np.diff(pairs[members])[:, 0], 2, 1))  # two different modes come twice
        outward.append(vectors * values)
    order = np.argsort(labels, kind="stable")
    numbers = np.argsort(order)[overlaps.pair_numbers(modes)]
    return Factors(
        np.ascontiguousarray(pairs[order]), numbers, sum(map(len, inward)), _packed(inward), _packed(outward)
    )


def _packed(blocks: list[RealArray]) -> Matrix:
    places, weights = zip(*_groups(blocks), strict=True)
    starts = np.cumsum([0, *map(len, weights[:-1])])
    return Matrix(np.column_stack([places, starts]).astype(np.intp), np.concatenate(weights))


def _groups(blocks: list[RealArray]) -> Iterator[tuple[tuple[int, int, int], RealArray]]:
    output = first_input = 0
    for block in blocks:
        (rows, inputs), padded = block.shape, np.pad(block, ((0, ROWS), (0, 0)))
        for row in range(0, rows, ROWS):
            yield (output + row, first_input, first_input + inputs), padded[row : row + ROWS].T.ravel()
        output, first_input = output + rows, first_input + inputs
