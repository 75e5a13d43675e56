"""Compiled loops over the cones start .. stop - 1. Matrices are stacked, full and symmetric."""

from typing import NamedTuple

import numpy as np

from netcert.solvers.ipm.native import at, cholesky, invert_from_cholesky, kernel, multiply
from netcert.solvers.ipm.short_loops import add_four_products, add_product, assign, assign_product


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
    cones: Cones, k: int, matrix: np.ndarray, first: int, width: int, out: np.ndarray, to: int
) -> None:
    """Row v of out[to:] = (vector v of cone k)' times the matrix that begins at matrix[first]."""
    rows, values = at(cones.entry_rows, 0), at(cones.entry_values, 0)
    entries = at(cones.entry_starts, cones.vector_starts[k])
    for v in range(cones.vector_starts[k + 1] - cones.vector_starts[k]):
        row, e, end = at(out, to + v * width), entries[v], entries[v + 1]
        assign_product((width, row, values[e], at(matrix, first + rows[e] * width)))
        e += 1
        while e + 4 <= end:
            a, b = at(matrix, first + rows[e] * width), at(matrix, first + rows[e + 1] * width)
            c, d = at(matrix, first + rows[e + 2] * width), at(matrix, first + rows[e + 3] * width)
            f = at(cones.entry_values, e)
            add_four_products((width, row, 1.0, f[0], a, f[1], b, f[2], c, f[3], d))
            e += 4
        for rest in range(e, end):
            add_product((width, row, values[rest], at(matrix, first + rows[rest] * width)))


@kernel
def add_adjoint(
    cones: Cones, X: np.ndarray, out: np.ndarray, work: np.ndarray, start: int, stop: int
) -> None:
    """out[variable] += 2 weight u'Xw for each term: the adjoint of `apply`."""
    rows, values = at(cones.entry_rows, 0), at(cones.entry_values, 0)
    for k in range(start, stop):
        size, entries = cones.sizes[k], at(cones.entry_starts, cones.vector_starts[k])
        vectors_times(cones, k, X, cones.starts[k], size, work, np.int64(0))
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
def symmetric_product(
    cones: Cones,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """out = the symmetric part of first @ second @ third. It may be one of the three."""
    for k in range(start, stop):
        n, place = cones.sizes[k], cones.starts[k]
        pair, triple, result = at(work, 0), at(work, n * n), at(out, place)
        multiply((n, n, n, 1.0, at(first, place), n, at(second, place), n, 0.0, pair, n))
        multiply((n, n, n, 1.0, pair, n, at(third, place), n, 0.0, triple, n))
        for i in range(n):
            for j in range(n):
                result[i * n + j] = 0.5 * (triple[i * n + j] + triple[j * n + i])


@kernel
def invert(cones: Cones, S: np.ndarray, out: np.ndarray, start: int, stop: int) -> bool:
    """out = the inverse of S. False if S is not positive definite."""
    for k in range(start, stop):
        n, source, inverse = cones.sizes[k], at(S, cones.starts[k]), at(out, cones.starts[k])
        assign((n * n, inverse, source))
        if cholesky((n, inverse, n)) or invert_from_cholesky((n, inverse, n)):
            return False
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
    trial, found = at(work, 0), 0
    for k in range(start, stop):
        n, base, slope = cones.sizes[k], at(S, cones.starts[k]), at(change, cones.starts[k])
        failed, passed, index = found - 1, len(steps), found
        while failed + 1 < passed:
            step = steps[index]
            for i in range(n * n):
                trial[i] = base[i] + step * slope[i]
            if cholesky((n, trial, n)):
                failed = index
            else:
                passed = index
            index = min(2 * failed - found + 1, (failed + passed) // 2)
            index = max(index, failed + 1)
        found = passed
    return found


@kernel
def combine(out: np.ndarray, own: float, weight: float, other: np.ndarray) -> None:
    """out = own * out + weight * other, in one pass and with no temporary."""
    for i in range(len(out)):
        out[i] = own * out[i] + weight * other[i]
