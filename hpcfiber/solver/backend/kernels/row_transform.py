"""The Fourier transform of rows of 16·M points, by the four-step algorithm. `row_plan.py` makes its tables.

A tile is sixteen neighbouring points: their real and then their imaginary parts. The tiles are transformed first,
by decimation in frequency, with every lane doing the same. Then each square of sixteen is transposed and transformed.
"""

import numpy as np
from numba import types

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.backend.kernels.jit import FIELD, FIELDS, INDEX, REALS, kernel, on_lanes, use_full_vector_width
from hpcfiber.solver.backend.kernels.lanes import (
    WIDTH,
    add,
    load,
    load_parts,
    multiply,
    spread,
    store,
    store_parts,
    subtract,
    transpose,
)

TILE = 2 * WIDTH
SPARE_TILES = 2 * WIDTH
FORWARD, BACKWARD, FILTER = range(3)
_PLAN = types.Tuple((INDEX, FIELD, types.intp[:, ::1], types.intp[::1], REALS))


@on_lanes
def _get(tiles: RealArray, tile: int) -> tuple:
    return load(tiles, tile * TILE), load(tiles, tile * TILE + WIDTH)


@on_lanes
def _put(tiles: RealArray, tile: int, value: tuple) -> None:
    store(tiles, tile * TILE, value[0])
    store(tiles, tile * TILE + WIDTH, value[1])


@on_lanes
def _plus(a: tuple, b: tuple) -> tuple:
    return add(a[0], b[0]), add(a[1], b[1])


@on_lanes
def _minus(a: tuple, b: tuple) -> tuple:
    return subtract(a[0], b[0]), subtract(a[1], b[1])


@on_lanes
def _times(a: tuple, b: tuple) -> tuple:
    return subtract(multiply(a[0], b[0]), multiply(a[1], b[1])), add(multiply(a[0], b[1]), multiply(a[1], b[0]))


@on_lanes
def _turned(a: tuple, roots: ComplexArray, power: int) -> tuple:
    root = roots[np.uintp(power)]
    return _times(a, (spread(root.real), spread(root.imag)))


@on_lanes
def _four_points(a: tuple, b: tuple, c: tuple, d: tuple) -> tuple:
    even, odd, (real, imag), (other_real, other_imag) = _plus(a, c), _plus(b, d), _minus(a, c), _minus(b, d)
    first, third = (
        (add(real, other_imag), subtract(imag, other_real)),
        (subtract(real, other_imag), add(imag, other_real)),
    )
    return _plus(even, odd), first, _minus(even, odd), third


@on_lanes
def _butterfly(tiles: RealArray, tile: int, span: int, values: tuple, roots: ComplexArray, power: int) -> None:
    a, b, c, d = _four_points(values[0], values[1], values[2], values[3])
    if power:
        b, c, d = _turned(b, roots, power), _turned(c, roots, 2 * power), _turned(d, roots, 3 * power)
    _put(tiles, tile, a)
    _put(tiles, tile + span, b)
    _put(tiles, tile + 2 * span, c)
    _put(tiles, tile + 3 * span, d)


@on_lanes
def _four_tiles(tiles: RealArray, tile: int, span: int) -> tuple:
    return _get(tiles, tile), _get(tiles, tile + span), _get(tiles, tile + 2 * span), _get(tiles, tile + 3 * span)


@on_lanes
def _input(row: ComplexArray, tile: int, is_backward: bool) -> tuple:
    """Exchanging the two parts, before and after, reverses the transform."""
    real, imag = load_parts(row, tile * WIDTH)
    return (imag, real) if is_backward else (real, imag)


@on_lanes
def _output(row: ComplexArray, place: int, value: tuple, is_backward: bool, factor: ComplexArray) -> None:
    if is_backward:
        value = value[1], value[0]
    elif len(factor):
        value = _times(value, load_parts(factor, place))
    store_parts(row, place, value[0], value[1])


@on_lanes
def _transform(row: ComplexArray, plan: tuple, is_backward: bool, factor: ComplexArray, tiles: RealArray) -> None:
    radix, roots, passes, places, twiddles = plan
    count = len(roots)
    span = count // radix
    for tile in range(span):
        if radix == 4:
            a, b = _input(row, tile, is_backward), _input(row, tile + span, is_backward)
            c, d = _input(row, tile + 2 * span, is_backward), _input(row, tile + 3 * span, is_backward)
            _butterfly(tiles, tile, span, (a, b, c, d), roots, tile)
            continue
        for part in range(radix):
            _put(tiles, count + part, _input(row, tile + part * span, is_backward))
        for out in range(radix):
            total, power = _get(tiles, count), 0
            for part in range(1, radix):
                power += out * span - count * (power + out * span >= count)
                total = _plus(total, _turned(_get(tiles, count + part), roots, power))
            _put(tiles, tile + out * span, _turned(total, roots, tile * out))
    for number in range(len(passes)):
        first, last, size, stride = passes[number, 0], passes[number, 1], passes[number, 2], passes[number, 3]
        for block in range(first, last, size):
            if size == 2:
                a, b = _get(tiles, block), _get(tiles, block + 1)
                _put(tiles, block, _plus(a, b))
                _put(tiles, block + 1, _minus(a, b))
            for tile in range(size >> 2):
                values = _four_tiles(tiles, block + tile, size >> 2)
                _butterfly(tiles, block + tile, size >> 2, values, roots, tile * stride)
    square = count + WIDTH
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            _put(tiles, count + lane, _times(_get(tiles, places[np.uintp(first + lane)]), _get(twiddles, first + lane)))
        transpose(tiles, count * TILE, square * TILE)
        transpose(tiles, count * TILE + WIDTH, square * TILE + WIDTH)
        for tile in range(4):
            _butterfly(tiles, square + tile, 4, _four_tiles(tiles, square + tile, 4), roots, tile * (count // WIDTH))
        for group in range(4):
            a, b, c, d = _four_tiles(tiles, square + 4 * group, 1)
            a, b, c, d = _four_points(a, b, c, d)
            _output(row, first + count * group, a, is_backward, factor)
            _output(row, first + count * (group + 4), b, is_backward, factor)
            _output(row, first + count * (group + 8), c, is_backward, factor)
            _output(row, first + count * (group + 12), d, is_backward, factor)


@kernel((FIELDS, _PLAN, INDEX, FIELD, REALS, INDEX, INDEX))
def transform_rows(
    rows: ComplexArray, plan: tuple, task: int, factor: ComplexArray, tiles: RealArray, start: int, stop: int
) -> None:
    """In place and unnormalised; the rows may be padded. A filter multiplies their transforms by `factor`."""
    use_full_vector_width()
    for number in range(start, stop):
        for turn in range(1 + (task == FILTER)):
            _transform(rows[number], plan, task == BACKWARD or turn == 1, factor, tiles)
