"""Products and Cholesky's method on one matrix, four rows by two packs at a time.

BLAS would first copy its operands into such tiles, which for a small matrix costs as much as the
arithmetic. A padded matrix has `stride_for(width)` entries in a row, and three spare rows.
"""

from typing import Any

import numpy as np

from netcert.solvers.ipm.native import add_outer_product, at, cholesky, divide_by_transpose, kernel
from netcert.solvers.ipm.packs import PACK, load, store, zeros

# Elimination works on a block of so many rows and columns at a time, which stays in the cache.
BLOCK_ROWS, BLOCK_COLUMNS = 96, 384


@kernel
def stride_for(width: int) -> int:
    """Room for whole tiles. An odd number of packs spreads a column over the cache."""
    return (width + -width % PACK + PACK) | PACK


@kernel
def clear_triangle(memory: np.ndarray, width: int, stride: int) -> None:
    for i in range(width + 3):
        for j in range(i - i % PACK, stride, PACK):
            store(at(memory, i * stride), j, zeros())


@kernel
def add_four_rows(
    out: Any, own: float, sign: float, left: Any, right: Any, depth: int, width: int, stride: int
) -> None:
    """out[:4, :width] = own * out + sign * left[:depth, :4]' right[:depth], given pointers.

    `own` is 0 or 1.
    """
    for j in range(0, width, 2 * PACK):
        a = b = c = d = A = B = C = D = zeros()
        for k in range(depth):
            row = k * stride
            near, far = load(right, row + j), load(right, row + j + PACK)
            a, A = a + left[row] * near, A + left[row] * far
            b, B = b + left[row + 1] * near, B + left[row + 1] * far
            c, C = c + left[row + 2] * near, C + left[row + 2] * far
            d, D = d + left[row + 3] * near, D + left[row + 3] * far
        tile = a, A, b, B, c, C, d, D
        for i in range(8):
            place = i // 2 * stride + j + i % 2 * PACK
            store(out, place, (load(out, place) if own else zeros()) + sign * tile[i])


@kernel
def eliminate(memory: np.ndarray, width: int, pivots: int, stride: int) -> bool:
    """Cholesky's method on the first rows of a padded upper triangle. False on a bad pivot.

    Below the factor's rows it leaves their Schur complement, and below the diagonal, rubbish.
    """
    for first in range(0, pivots, BLOCK_ROWS):
        last = min(first + BLOCK_ROWS, pivots)
        if not _factor_rows(memory[first * stride + first :], width - first, last - first, stride):
            return False
        rest = last + -last % 4
        for column in range(rest - rest % PACK, width, BLOCK_COLUMNS):
            end = min(column + BLOCK_COLUMNS, width)
            for top in range(rest, end, 4):
                start = max(column, top - (top - column) % (2 * PACK))
                left, right = at(memory, first * stride + top), at(memory, first * stride + start)
                rows = at(memory, top * stride + start)
                add_four_rows(rows, 1.0, -1.0, left, right, last - first, end - start, stride)
    return True


@kernel
def _factor_rows(memory: np.ndarray, width: int, pivots: int, stride: int) -> bool:
    """The pivots' own rows, and any others that share a tile with them."""
    for top in range(0, pivots, 4):
        start = top - top % PACK
        rows, left, right = at(memory, top * stride + start), at(memory, top), at(memory, start)
        add_four_rows(rows, 1.0, -1.0, left, right, top, width - start, stride)
        for i in range(top, min(top + 4, pivots)):
            row = at(memory, i * stride)
            if not row[i] > 0:
                return False
            scale = 1 / np.sqrt(row[i])
            for j in range(start, width, PACK):
                store(row, j, scale * load(row, j))
            for later in range(i + 1, top + 4):
                below, multiple = at(memory, later * stride), row[later]
                for j in range(start, width, PACK):
                    store(below, j, load(below, j) - multiple * load(row, j))
    return True


@kernel
def eliminate_by_lapack(memory: np.ndarray, width: int, pivots: int, stride: int) -> bool:
    """The same, for a matrix that is wide enough to gain from the threads of BLAS."""
    corner, side, passed = at(memory, 0), at(memory, pivots), width - pivots
    if pivots and cholesky((pivots, corner, stride)):
        return False
    if pivots and passed:
        rest = at(memory, pivots * stride + pivots)
        divide_by_transpose((passed, pivots, 1.0, corner, stride, side, stride))
        add_outer_product((passed, pivots, -1.0, side, stride, 1.0, rest, stride))
    return True
