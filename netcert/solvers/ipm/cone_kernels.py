"""Compiled loops over the cones start .. stop - 1. Matrices are stacked, full and symmetric."""

from typing import NamedTuple

import numpy as np

from netcert.machine import THREADED_ORDER
from netcert.solvers.ipm.native import at, cholesky, invert_from_cholesky, kernel, multiply
from netcert.solvers.ipm.short_loops import (
    add_four_products,
    add_product,
    assign,
    assign_product,
    assign_sum,
    assign_two_products,
)
from netcert.solvers.ipm.tile_kernels import (
    add_four_rows,
    clear_triangle,
    eliminate,
    eliminate_by_lapack,
    stride_for,
)

# A cone with more rows is multiplied and inverted by BLAS and LAPACK.
WIDEST_TILED_CONE = 320
# From so many rows, a loop over a matrix's nonzero entries pays, if they are at most this share.
SPARSE_FROM, SPARSE_SHARE = 64, 0.15


class Cones(NamedTuple):
    """A cone program as flat arrays, with each cone's terms in the order of their variables.

    Each term has left <= right, which puts any unit vector on the left.
    """

    sizes: np.ndarray
    starts: np.ndarray
    vector_starts: np.ndarray
    entry_starts: np.ndarray
    entry_rows: np.ndarray
    entry_values: np.ndarray
    term_starts: np.ndarray
    variable: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray


@kernel
def apply(
    cones: Cones, y: np.ndarray, out: np.ndarray, work: np.ndarray, start: int, stop: int
) -> None:
    """out = the sum of weight * y[variable] * (u w' + w u') over each cone's terms."""
    rows, values = at(cones.entry_rows, 0), at(cones.entry_values, 0)
    for k in range(start, stop):
        size, count = cones.sizes[k], cones.vector_starts[k + 1] - cones.vector_starts[k]
        entries, S = at(cones.entry_starts, cones.vector_starts[k]), at(out, cones.starts[k])
        # Row u of `work` gathers all that multiplies vector u; the unit vectors' rows are the sum.
        half, used = at(work, 0), at(work, count * size)
        for i in range(count * size + count):
            half[i] = 0.0
        for term in range(cones.term_starts[k], cones.term_starts[k + 1]):
            factor = cones.weight[term] * y[cones.variable[term]]
            u, w = cones.left[term], cones.right[term]
            row, used[u] = at(work, u * size), 1.0
            for entry in range(entries[w], entries[w + 1]):
                row[rows[entry]] += factor * values[entry]
        for u in range(size, count):
            if used[u]:
                for entry in range(entries[u], entries[u + 1]):
                    add_product(
                        (size, at(work, rows[entry] * size), values[entry], at(work, u * size))
                    )
        for i in range(size):
            for j in range(size):
                S[i * size + j] = half[i * size + j] + half[j * size + i]


@kernel
def vectors_times(
    cones: Cones,
    k: int,
    matrix: np.ndarray,
    first: int,
    stride: int,
    width: int,
    out: np.ndarray,
    to: int,
) -> None:
    """Row v of out[to:] = (vector v of cone k)' times the matrix that begins at matrix[first]."""
    rows, values = at(cones.entry_rows, 0), at(cones.entry_values, 0)
    entries = at(cones.entry_starts, cones.vector_starts[k])
    for v in range(cones.vector_starts[k + 1] - cones.vector_starts[k]):
        row, e, end = at(out, to + v * width), entries[v], entries[v + 1]
        assign_product((width, row, values[e], at(matrix, first + rows[e] * stride)))
        e += 1
        while e + 4 <= end:
            a, b = at(matrix, first + rows[e] * stride), at(matrix, first + rows[e + 1] * stride)
            c, d = (
                at(matrix, first + rows[e + 2] * stride),
                at(matrix, first + rows[e + 3] * stride),
            )
            f = at(cones.entry_values, e)
            add_four_products((width, row, 1.0, f[0], a, f[1], b, f[2], c, f[3], d))
            e += 4
        for rest in range(e, end):
            add_product((width, row, values[rest], at(matrix, first + rows[rest] * stride)))


@kernel
def add_adjoint(
    cones: Cones, X: np.ndarray, out: np.ndarray, work: np.ndarray, start: int, stop: int
) -> None:
    """out[variable] += 2 weight u'Xw for each term: the adjoint of `apply`."""
    rows, values = at(cones.entry_rows, 0), at(cones.entry_values, 0)
    for k in range(start, stop):
        size, entries = cones.sizes[k], at(cones.entry_starts, cones.vector_starts[k])
        vectors_times(cones, k, X, cones.starts[k], size, size, work, np.int64(0))
        for term in range(cones.term_starts[k], cones.term_starts[k + 1]):
            total = 0.0
            if cones.left[term] < size:
                total = work[cones.right[term] * size + cones.left[term]]
            else:
                row, w = at(work, cones.left[term] * size), cones.right[term]
                for entry in range(entries[w], entries[w + 1]):
                    total += values[entry] * row[rows[entry]]
            out[cones.variable[term]] += 2.0 * cones.weight[term] * total


@kernel
def add_symmetric_product(
    cones: Cones,
    out: np.ndarray,
    own: float,
    weight: float,
    factors: tuple[np.ndarray, np.ndarray, np.ndarray],
    work: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """out = own * out + weight * the symmetric part of the product. It may be a factor itself."""
    for k in range(start, stop):
        n, place, stride = cones.sizes[k], cones.starts[k], stride_for(cones.sizes[k])
        size = (n + 3) * stride
        triple, pair = at(work, 0), at(work, 2 * size)
        first, second, third = at(factors[0], place), at(factors[1], place), at(factors[2], place)
        is_sparse = n >= SPARSE_FROM and _multiply_if_sparse(
            factors[1], factors[0], place, n, work, 2 * size
        )
        if n > WIDEST_TILED_CONE:
            if not is_sparse:
                multiply((n, n, n, 1.0, first, n, second, n, 0.0, pair, stride))
            multiply((n, n, n, 1.0, pair, stride, third, n, 0.0, triple, stride))
        else:
            if not is_sparse:
                _pad(factors[1], place, n, work, np.int64(0))
                _pad(factors[0], place, n, work, size)
                for i in range(0, n, 4):
                    rows = at(work, 2 * size + i * stride)
                    add_four_rows(rows, 0.0, 1.0, at(work, i), at(work, size), n, n, stride)
            _pad(factors[2], place, n, work, size)
            for i in range(0, n, 4):
                rows = at(work, i * stride)
                add_four_rows(rows, 0.0, 1.0, at(work, 2 * size + i), at(work, size), n, n, stride)
        result = at(out, place)
        for i in range(n):
            for j in range(n):
                pair[i * n + j] = triple[i * stride + j] + triple[j * stride + i]
        if own:
            assign_two_products((n * n, result, own, weight / 2, pair))
        else:
            assign_product((n * n, result, weight / 2, pair))


@kernel
def _multiply_if_sparse(
    left: np.ndarray, right: np.ndarray, place: int, n: int, out: np.ndarray, to: int
) -> bool:
    """out[to:] = left right, padded, if few entries of left are nonzero, as in a slab's slack."""
    entries, nonzero, stride = at(left, place), 0, stride_for(n)
    for i in range(n * n):
        nonzero += entries[i] != 0
    if nonzero > SPARSE_SHARE * n * n:
        return False
    for i in range(n):
        row, entries = at(out, to + i * stride), at(left, place + i * n)
        assign_product((n, row, entries[i], at(right, place + i * n)))
        for j in range(n):
            if entries[j] and j != i:
                add_product((n, row, entries[j], at(right, place + j * n)))
    return True


@kernel
def _pad(stack: np.ndarray, place: int, n: int, out: np.ndarray, to: int) -> None:
    stride = stride_for(n)
    for i in range(n):
        assign((n, at(out, to + i * stride), at(stack, place + i * n)))


@kernel
def invert(
    cones: Cones, S: np.ndarray, out: np.ndarray, work: np.ndarray, start: int, stop: int
) -> bool:
    """out = the inverse of S. False if S is not positive definite."""
    for k in range(start, stop):
        n, place, inverse = cones.sizes[k], cones.starts[k], at(out, cones.starts[k])
        if n > WIDEST_TILED_CONE:
            assign((n * n, inverse, at(S, place)))
            if cholesky((n, inverse, n)) or invert_from_cholesky((n, inverse, n)):
                return False
        else:  # minus the Schur complement of [[S, I], [I, 0]]
            stride = stride_for(2 * n)
            clear_triangle(work, 2 * n, stride)
            for i in range(n):
                assign((n, at(work, i * stride), at(S, place + i * n)))
                work[i * stride + n + i] = 1.0
            if not eliminate(work, 2 * n, n, stride):
                return False
            for i in range(n):
                row = at(work, (n + i) * stride + n + i)
                assign_product((n - i, at(out, place + i * n + i), -1.0, row))
        for i in range(n):
            for j in range(i):
                inverse[i * n + j] = inverse[j * n + i]
    return True


@kernel
def longest_step(
    cones: Cones,
    S: np.ndarray,
    change: np.ndarray,
    steps: np.ndarray,
    work: np.ndarray,
    start: int,
    stop: int,
) -> int:
    """The index of the first of the falling `steps` that leaves S + step * change positive.

    The answer only grows from cone to cone, so most cones take a single trial factorisation.
    """
    found = 0
    for k in range(start, stop):
        n, place, stride = cones.sizes[k], cones.starts[k], stride_for(cones.sizes[k])
        failed, passed, index = found - 1, len(steps), found
        while failed + 1 < passed:
            clear_triangle(work, n, stride)
            for i in range(n):
                base, slope = at(S, place + i * n), at(change, place + i * n)
                assign_sum((n, at(work, i * stride), base, steps[index], slope))
            if n >= THREADED_ORDER:
                is_positive = eliminate_by_lapack(work, n, n, stride)
            else:
                is_positive = eliminate(work, n, n, stride)
            failed, passed = (failed, index) if is_positive else (index, passed)
            index = min(2 * failed - found + 1, (failed + passed) // 2)
            index = max(index, failed + 1)
        found = passed
    return found


@kernel
def combine(out: np.ndarray, own: float, weight: float, other: np.ndarray) -> None:
    """out = own * out + weight * other, in one pass and with no temporary."""
    for i in range(len(out)):
        out[i] = own * out[i] + weight * other[i]
