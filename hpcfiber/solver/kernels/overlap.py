"""The sum over the overlap tensor, as two products with a matrix of dense blocks. Points go sixteen at a time.

A matrix comes as `groups` and `weights`. A group is [first output, first input, end of inputs, first weight]: it gives
four rows of output, with four weights for each row of input. A row of `scratch` has one number for each point.
"""

import numpy as np
from numba import types

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels.jit import FIELDS, INDEX, REAL_ROWS, REALS, kernel, scalar, use_full_vector_width
from hpcfiber.solver.kernels.lanes import WIDTH, load, load_parts, multiply_add, spread, store, store_parts

ROWS = 4  # of a group
INDICES = types.intp[:, ::1]


@scalar
def _take_field(field: ComplexArray, first: int, scratch: RealArray) -> None:
    """Into the first rows: the real and then the imaginary part of each mode."""
    modes, points = field.shape
    for mode in range(modes):
        if first + WIDTH <= points:
            real, imag = load_parts(field, mode * points + first)
            store(scratch, 2 * mode * WIDTH, real)
            store(scratch, (2 * mode + 1) * WIDTH, imag)
        else:
            for j in range(WIDTH):
                value = field[mode, first + j] if first + j < points else 0j
                scratch[2 * mode, j], scratch[2 * mode + 1, j] = value.real, value.imag


@scalar
def _four_sums(groups: np.ndarray, group: int, weights: RealArray, scratch: RealArray, inputs: int) -> tuple:
    a = b = c = d = spread(0.0)
    place = np.uintp(groups[group, 3])
    for row in range(inputs + groups[group, 1], inputs + groups[group, 2]):
        value = load(scratch, row * WIDTH)
        a, b = (
            multiply_add(spread(weights[place]), value, a),
            multiply_add(spread(weights[place + np.uintp(1)]), value, b),
        )
        c = multiply_add(spread(weights[place + np.uintp(2)]), value, c)
        d = multiply_add(spread(weights[place + np.uintp(3)]), value, d)
        place += np.uintp(ROWS)
    return a, b, c, d


@scalar
def _multiply(groups: np.ndarray, weights: RealArray, scratch: RealArray, inputs: int, outputs: int) -> None:
    """A group may write rows beyond its own, which the next one then overwrites."""
    for group in range(len(groups)):
        a, b, c, d = _four_sums(groups, group, weights, scratch, inputs)
        place = (outputs + groups[group, 0]) * WIDTH
        store(scratch, place, a)
        store(scratch, place + WIDTH, b)
        store(scratch, place + 2 * WIDTH, c)
        store(scratch, place + 3 * WIDTH, d)


@kernel((FIELDS, INDICES, INDICES, REALS, FIELDS, REAL_ROWS, INDEX, INDEX))
def project(
    field: ComplexArray,
    pairs: np.ndarray,
    groups: np.ndarray,
    weights: RealArray,
    out: ComplexArray,
    scratch: RealArray,
    start: int,
    stop: int,
) -> None:
    """The matrix times Re(A_m·A_n*) for the `pairs`. A row of `out`, which is padded, holds two real ones."""
    use_full_vector_width()
    products = 2 * len(field)
    sums = products + len(pairs)
    for first in range(start * WIDTH, stop * WIDTH, WIDTH):
        _take_field(field, first, scratch)
        for pair in range(len(pairs)):
            m, n = 2 * WIDTH * pairs[pair, 0], 2 * WIDTH * pairs[pair, 1]
            real = multiply_add(load(scratch, m), load(scratch, n), spread(-0.0))
            store(
                scratch,
                (products + pair) * WIDTH,
                multiply_add(load(scratch, m + WIDTH), load(scratch, n + WIDTH), real),
            )
        _multiply(groups, weights, scratch, products, sums)
        for row in range(len(out)):
            place = (sums + 2 * row) * WIDTH
            store_parts(out, row * out.shape[1] + first, load(scratch, place), load(scratch, place + WIDTH))


@kernel((FIELDS, INDICES, INDICES, REALS, FIELDS, REAL_ROWS, INDEX, INDEX))
def polarise(
    field: ComplexArray,
    pair_numbers: np.ndarray,
    groups: np.ndarray,
    weights: RealArray,
    projections: ComplexArray,
    scratch: RealArray,
    start: int,
    stop: int,
) -> None:
    """Replace A_p by Σ V_pl·A_l, where V is the matrix times what `project` gave."""
    use_full_vector_width()
    (modes, points), inputs = field.shape, 2 * len(field)
    potentials = inputs + 2 * len(projections)
    for first in range(start * WIDTH, stop * WIDTH, WIDTH):
        _take_field(field, first, scratch)
        for row in range(len(projections)):
            even, odd = load_parts(projections, row * projections.shape[1] + first)
            store(scratch, (inputs + 2 * row) * WIDTH, even)
            store(scratch, (inputs + 2 * row + 1) * WIDTH, odd)
        _multiply(groups, weights, scratch, inputs, potentials)
        for mode in range(modes):
            real = imag = spread(0.0)
            for other in range(modes):
                potential = load(scratch, (potentials + pair_numbers[mode, other]) * WIDTH)
                real = multiply_add(potential, load(scratch, 2 * other * WIDTH), real)
                imag = multiply_add(potential, load(scratch, (2 * other + 1) * WIDTH), imag)
            if first + WIDTH <= points:
                store_parts(field, mode * points + first, real, imag)
            else:
                store(scratch, inputs * WIDTH, real)
                store(scratch, (inputs + 1) * WIDTH, imag)
                for j in range(points - first):
                    field[mode, first + j] = complex(scratch[inputs, j], scratch[inputs + 1, j])
