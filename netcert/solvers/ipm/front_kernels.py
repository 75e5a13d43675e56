"""Compiled multifrontal factorisation of the Schur complement, with one front per cone.

The matrix is never stored: each cone's part is formed straight into its front. A front is the upper
triangle of an array, row by row, with its pivots first and its rows padded to whole tiles. What
lies below the diagonal means nothing. See Liu, SIAM Review 34, 1992.
"""

from typing import NamedTuple

import numpy as np

from netcert.machine import THREADED_ORDER
from netcert.solvers.ipm.cone_kernels import Cones
from netcert.solvers.ipm.native import at, kernel
from netcert.solvers.ipm.packs import PACK, load, load_singles, store, store_singles, total, zeros
from netcert.solvers.ipm.schur_kernels import Scratch, add_cone
from netcert.solvers.ipm.short_loops import assign
from netcert.solvers.ipm.tile_kernels import (
    clear_triangle,
    eliminate,
    eliminate_by_lapack,
    stride_for,
)


class Fronts(NamedTuple):
    """Front f serves cone[f], if any, and holds variables[starts[f]:starts[f + 1]], in order."""

    cone: np.ndarray
    starts: np.ndarray
    variables: np.ndarray
    pivots: np.ndarray
    child_starts: np.ndarray
    children: np.ndarray
    factor_sizes: np.ndarray
    update_starts: np.ndarray


class Factor(NamedTuple):
    """M = R' diag(diagonal) R, for an upper triangular R with ones on its diagonal.

    `rows[starts[f]:]` holds front f's rows of R - I, in whole packs from the one with the diagonal,
    and perhaps rounded to singles. `left[f]` is the least share of a pivot that elimination left.
    """

    diagonal: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    in_singles: np.ndarray
    left: np.ndarray


@kernel
def trace_variables(
    cone_starts: np.ndarray,
    fronts_touched: np.ndarray,
    home: np.ndarray,
    parent: np.ndarray,
    latest: np.ndarray,
    next_slot: np.ndarray,
    variables: np.ndarray,
) -> None:
    """Enter each variable in every front from its cones up to its home, as far as there is room.

    `latest` is work space: a kernel that allocates makes numba load much of its compiler.
    """
    for f in range(len(parent)):
        latest[f] = -1
    for variable in range(len(home)):
        for touch in range(cone_starts[variable], cone_starts[variable + 1]):
            front = np.int64(fronts_touched[touch])
            while 0 <= front <= home[variable] and latest[front] != variable:
                latest[front] = variable
                if next_slot[front] < len(variables):
                    variables[next_slot[front]] = variable
                next_slot[front] += 1
                front = parent[front]


@kernel
def factorise(
    cones: Cones,
    fronts: Fronts,
    X: np.ndarray,
    inverse: np.ndarray,
    lift: float,
    factor: Factor,
    updates: np.ndarray,
    scratch: Scratch,
    sequence: np.ndarray,
    has_threads: bool,
) -> bool:
    """Factor these fronts of M, its diagonal raised by the share `lift`. False on a bad pivot.

    `has_threads` says that BLAS may use more than one core.
    """
    front, columns = scratch.front, at(scratch.columns, 0)
    for f in sequence:
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        variables = at(fronts.variables, fronts.starts[f])
        stride = stride_for(width)
        for i in range(width):
            scratch.place[variables[i]] = i
        clear_triangle(front, width, stride)
        if fronts.cone[f] >= 0:
            add_cone(cones, fronts.cone[f], X, inverse, stride, scratch)
        for i in range(width):
            front[i * stride + i] *= 1.0 + lift

        for child in fronts.children[fronts.child_starts[f] : fronts.child_starts[f + 1]]:
            first = fronts.starts[child] + fronts.pivots[child]
            count, source = fronts.starts[child + 1] - first, fronts.update_starts[child]
            for i in range(count):
                columns[i] = scratch.place[fronts.variables[first + i]]
            for i in range(count):
                row, update = at(front, columns[i] * stride), at(updates, source - i)
                for j in range(i, count):
                    row[columns[j]] += update[j]
                source += count - i

        for i in range(pivots):
            if front[i * stride + i] == 0.0:  # a variable that S does not depend on
                front[i * stride + i] = 1.0
            factor.diagonal[variables[i]] = front[i * stride + i]
        if has_threads and width >= THREADED_ORDER:
            if not eliminate_by_lapack(front, width, pivots, stride):
                return False
        elif not eliminate(front, width, pivots, stride):
            return False

        rows, kept, passed_on = at(factor.rows, factor.starts[f]), 0, fronts.update_starts[f]
        in_singles, factor.left[f] = factor.in_singles[f], 1.0
        for i in range(pivots):
            row, corner = at(front, i * stride), i - i % PACK
            factor.left[f] = min(factor.left[f], row[i] * row[i] / factor.diagonal[variables[i]])
            factor.diagonal[variables[i]], scale = row[i] * row[i], 1 / row[i]
            for j in range(corner, i + 1):
                row[j] = 0.0
            for j in range(corner, width, PACK):
                if in_singles:
                    store_singles(rows, kept, scale * load(row, j))
                else:
                    store(rows, kept, scale * load(row, j))
                kept += PACK
        for i in range(pivots, width):
            assign((width - i, at(updates, passed_on), at(front, i * stride + i)))
            passed_on += width - i
    return True


@kernel
def substitute_forward(
    fronts: Fronts,
    factor: Factor,
    x: np.ndarray,
    pending: np.ndarray,
    work: np.ndarray,
    sequence: np.ndarray,
) -> None:
    """x = (R' diagonal)^-1 x on these fronts' pivots. Later variables' changes go to `pending`."""
    local = at(work, 0)
    for f in sequence:
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        variables, kept = at(fronts.variables, fronts.starts[f]), 0
        rows, in_singles = at(factor.rows, factor.starts[f]), factor.in_singles[f]
        for i in range(width):
            local[i] = pending[variables[i]]
        for i in range(pivots):
            value = x[variables[i]] + local[i]
            x[variables[i]] = value / factor.diagonal[variables[i]]
            for j in range(i - i % PACK, width, PACK):
                row = load_singles(rows, kept) if in_singles else load(rows, kept)
                store(local, j, load(local, j) - value * row)
                kept += PACK
        for i in range(pivots, width):
            pending[variables[i]] = local[i]


@kernel
def substitute_backward(
    fronts: Fronts, factor: Factor, x: np.ndarray, work: np.ndarray, sequence: np.ndarray
) -> None:
    """x = R^-1 x on these fronts' pivots, last front first."""
    local = at(work, 0)
    for index in range(len(sequence) - 1, -1, -1):
        f = sequence[index]
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        variables, kept = at(fronts.variables, fronts.starts[f]), fronts.factor_sizes[f]
        rows, in_singles = at(factor.rows, factor.starts[f]), factor.in_singles[f]
        last = (width - 1) // PACK * PACK
        store(local, last, zeros())
        for i in range(width):
            local[i] = x[variables[i]]
        for i in range(pivots - 1, -1, -1):
            sums = zeros()
            for j in range(last, i - PACK, -PACK):
                kept -= PACK
                row = load_singles(rows, kept) if in_singles else load(rows, kept)
                sums += row * load(local, j)
            x[variables[i]] = local[i] = local[i] - total(sums)
