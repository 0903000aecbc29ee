"""The tables of `kernels.row_transform`, for the sizes that it takes."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.fourier import aligned
from hpcfiber.solver.backend.kernels.lanes import WIDTH

_FIRST_RADIX = {1: 4, 3: 3, 5: 5}  # by the odd factor of the size
_CACHED_TILES = 64  # a block of so many stays in the first-level cache through all its passes


class RowPlan(NamedTuple):
    radix: int  # of the first pass
    roots: ComplexArray  # of unity, one for each tile
    passes: np.ndarray  # the later ones, as [first tile, end, tiles in a block, stride in `roots`]
    places: np.ndarray  # where they leave each frequency's tile
    twiddles: RealArray  # as tiles


@lru_cache(maxsize=4)
def row_plan(points: int) -> RowPlan | None:
    count, radix = points // WIDTH, _FIRST_RADIX.get(points // (points & -points))
    if points % WIDTH**2 or not radix:
        return None
    size = count // radix
    passes = [(*each, count // each[2]) for first in range(0, count, size) for each in _passes(first, size)]
    twiddles = np.exp(-2j * np.pi / points * np.outer(np.arange(count), np.arange(WIDTH)))
    tiles = aligned((count, 2, WIDTH), float)
    tiles[:, 0], tiles[:, 1] = twiddles.real, twiddles.imag
    return RowPlan(
        radix,
        np.exp(-2j * np.pi / count * np.arange(count)),
        np.array(passes, np.intp),
        _places(count, radix),
        tiles.ravel(),
    )


def _passes(first: int, size: int) -> Iterator[tuple[int, int, int]]:
    if size <= _CACHED_TILES:
        yield from ((first, first + size, size >> shift) for shift in range(0, size.bit_length() - 1, 2))
        return
    yield first, first + size, size
    for quarter in range(first, first + size, size // 4):
        yield from _passes(quarter, size // 4)


def _places(count: int, radix: int) -> np.ndarray:
    if count == 1:
        return np.zeros(1, np.intp)
    size = count // radix
    return (_places(size, min(size, 4))[:, np.newaxis] + size * np.arange(radix)).ravel()
