"""Compiled multifrontal Cholesky factorisation of the Schur complement, with one front per cone.

The Schur complement is M[i, j] = trace(F[i] X F[j] S^-1), summed over the cones. It is never
stored: each cone's part is formed straight into its front. A front is the upper triangle of a
square array, row by row, with its pivots first. See Liu, SIAM Review 34, 1992.
"""

from typing import NamedTuple

import numpy as np

from netcert.solvers.ipm.cone_kernels import Cones, vectors_times
from netcert.solvers.ipm.native import add_outer_product, at, cholesky, divide_by_transpose, kernel
from netcert.solvers.ipm.short_loops import add_four_products, add_product, assign, transpose_four

# Terms are taken this many at a time, so that their gathered Gram columns stay in cache.
PANEL = 56
PANEL_ROW = 4 * PANEL


class Fronts(NamedTuple):
    """Front f serves cone[f], and holds variables[starts[f]:starts[f + 1]] in increasing order."""

    cone: np.ndarray
    starts: np.ndarray
    variables: np.ndarray
    pivots: np.ndarray
    child_starts: np.ndarray
    children: np.ndarray
    factor_starts: np.ndarray
    update_starts: np.ndarray


class Scratch(NamedTuple):
    """One thread's memory. `place` maps a variable to its row in the current front."""

    front: np.ndarray
    grams: np.ndarray
    panel: np.ndarray
    place: np.ndarray
    columns: np.ndarray


@kernel
def trace_variables(
    cone_starts: np.ndarray,
    fronts_touched: np.ndarray,
    home: np.ndarray,
    parent: np.ndarray,
    next_slot: np.ndarray,
    variables: np.ndarray,
) -> None:
    """Enter each variable in every front from its cones up to its home, as far as there is room."""
    latest = np.full(len(parent), -1)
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
def gram_matrix(cones: Cones, k: int, stack: np.ndarray, grams: np.ndarray, to: int) -> None:
    """grams[to:] = V M V', where the rows of V are the vectors of cone k and M is its matrix."""
    size, count = cones.sizes[k], cones.vector_starts[k + 1] - cones.vector_starts[k]
    spare = 2 * count * count
    vectors_times(cones, k, stack, cones.starts[k], size, grams, to)
    source, transposed = at(grams, to), at(grams, spare)
    for i in range(size):
        for j in range(count):
            transposed[i * count + j] = source[j * size + i]
    vectors_times(cones, k, grams, spare, count, grams, to)


@kernel
def gather_panel(
    cones: Cones, first: int, length: int, count: int, grams: np.ndarray, panel: np.ndarray
) -> None:
    """Row v of the panel = G[v, p], G[v, q], H[v, p], H[v, q], each over these terms (p, q).

    G and H are symmetric, so these are transposed rows. Both sizes are rounded up to fours.
    """
    last = first + length - 1
    for j in range(0, length, 4):
        a, b, c, d = (
            first + j,
            min(first + j + 1, last),
            min(first + j + 2, last),
            min(first + j + 3, last),
        )
        for part in range(4):
            ends, top = at(cones.right if part % 2 else cones.left, 0), part // 2 * count
            A, B = (top + ends[a]) * count, (top + ends[b]) * count
            C, D = (top + ends[c]) * count, (top + ends[d]) * count
            for v in range(0, count, 4):
                rows = at(grams, A + v), at(grams, B + v), at(grams, C + v), at(grams, D + v)
                transpose_four(rows, at(panel, PANEL_ROW * v + PANEL * part + j), PANEL_ROW)


@kernel
def add_cone(
    cones: Cones, k: int, X: np.ndarray, inverse: np.ndarray, width: int, scratch: Scratch
) -> None:
    """Add cone k's part of M to the front.

    With G = V X V' and H = V S^-1 V', the terms (u, w) and (p, q) contribute
    G[u, p] H[w, q] + G[u, q] H[w, p] + G[w, p] H[u, q] + G[w, q] H[u, p].
    """
    count = cones.vector_starts[k + 1] - cones.vector_starts[k]
    gram_matrix(cones, k, X, scratch.grams, np.int64(0))
    gram_matrix(cones, k, inverse, scratch.grams, count * count)
    first, terms = cones.term_starts[k], cones.term_starts[k + 1] - cones.term_starts[k]
    left, right, weight = at(cones.left, first), at(cones.right, first), at(cones.weight, first)
    panel = scratch.panel
    columns, sums = at(scratch.columns, 0), at(panel, PANEL_ROW * count)
    for term in range(terms):
        columns[term] = scratch.place[cones.variable[first + term]]

    for low in range(0, terms, PANEL):
        length = min(PANEL, terms - low)
        gather_panel(cones, first + low, length, count, scratch.grams, panel)

        term = 0
        while term < terms and columns[term] <= columns[low + length - 1]:
            row, skipped = columns[term], max(term - low, 0)
            start = skipped - skipped % 4
            tail, span = at(panel, PANEL_ROW * count + start), length - start
            assign((span, tail, 0.0))
            while term < terms and columns[term] == row:
                u, w = PANEL_ROW * left[term] + start, PANEL_ROW * right[term] + start
                Gup, Guq = at(panel, u), at(panel, u + PANEL)
                Gwp, Gwq = at(panel, w), at(panel, w + PANEL)
                Hup, Huq = at(panel, u + 2 * PANEL), at(panel, u + 3 * PANEL)
                Hwp, Hwq = at(panel, w + 2 * PANEL), at(panel, w + 3 * PANEL)
                scale = weight[term]
                add_four_products((span, tail, scale, Gup, Hwq, Guq, Hwp, Gwp, Huq, Gwq, Hup))
                term += 1
            target = at(scratch.front, row * width)
            for j in range(skipped, length):
                target[columns[low + j]] += weight[low + j] * sums[j]


@kernel
def factorise(
    cones: Cones,
    fronts: Fronts,
    X: np.ndarray,
    inverse: np.ndarray,
    lift: float,
    factor: np.ndarray,
    updates: np.ndarray,
    scratch: Scratch,
    sequence: np.ndarray,
) -> bool:
    """Factor these fronts of M, its diagonal raised by the share `lift`. False on a bad pivot."""
    front, columns = scratch.front, at(scratch.columns, 0)
    for f in sequence:
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        for i in range(width):
            scratch.place[fronts.variables[fronts.starts[f] + i]] = i
            assign((width - i, at(front, i * width + i), 0.0))
        add_cone(cones, fronts.cone[f], X, inverse, width, scratch)
        for i in range(width):
            front[i * width + i] *= 1.0 + lift

        for child in fronts.children[fronts.child_starts[f] : fronts.child_starts[f + 1]]:
            first = fronts.starts[child] + fronts.pivots[child]
            count, source = fronts.starts[child + 1] - first, fronts.update_starts[child]
            for i in range(count):
                columns[i] = scratch.place[fronts.variables[first + i]]
            for i in range(count):
                row, update = at(front, columns[i] * width), at(updates, source - i)
                for j in range(i, count):
                    row[columns[j]] += update[j]
                source += count - i

        if pivots:
            corner, side, passed = at(front, 0), at(front, pivots), width - pivots
            for i in range(pivots):
                if front[i * width + i] == 0.0:  # a variable that S does not depend on
                    front[i * width + i] = 1.0
            if cholesky((pivots, corner, width)):
                return False
            if passed:
                rest = at(front, pivots * width + pivots)
                divide_by_transpose((passed, pivots, 1.0, corner, width, side, width))
                add_outer_product((passed, pivots, -1.0, side, width, 1.0, rest, width))

        kept, passed_on = fronts.factor_starts[f], fronts.update_starts[f]
        for i in range(width):
            row = at(front, i * width + i)
            if i < pivots:
                packed, kept = at(factor, kept), kept + width - i
            else:
                packed, passed_on = at(updates, passed_on), passed_on + width - i
            assign((width - i, packed, row))
    return True


@kernel
def substitute_forward(
    fronts: Fronts,
    factor: np.ndarray,
    x: np.ndarray,
    pending: np.ndarray,
    work: np.ndarray,
    sequence: np.ndarray,
) -> None:
    """x = L^-1 x on these fronts' pivots. Changes to later variables are left in `pending`."""
    local = at(work, 0)
    for f in sequence:
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        variables, kept = at(fronts.variables, fronts.starts[f]), fronts.factor_starts[f]
        for i in range(width):
            local[i] = pending[variables[i]]
        for i in range(pivots):
            value = x[variables[i]] = (x[variables[i]] + local[i]) / factor[kept]
            add_product((width - i - 1, at(work, i + 1), -value, at(factor, kept + 1)))
            kept += width - i
        for i in range(pivots, width):
            pending[variables[i]] = local[i]


@kernel
def substitute_backward(
    fronts: Fronts, factor: np.ndarray, x: np.ndarray, work: np.ndarray, sequence: np.ndarray
) -> None:
    """x = L'^-1 x on these fronts' pivots, last front first."""
    local = at(work, 0)
    for index in range(len(sequence) - 1, -1, -1):
        f = sequence[index]
        width, pivots = fronts.starts[f + 1] - fronts.starts[f], fronts.pivots[f]
        variables, kept = at(fronts.variables, fronts.starts[f]), fronts.factor_starts[f + 1]
        for i in range(width):
            local[i] = x[variables[i]]
        for i in range(pivots - 1, -1, -1):
            kept -= width - i
            row, later, total = at(factor, kept + 1), at(work, i + 1), 0.0
            for j in range(width - i - 1):
                total += row[j] * later[j]
            x[variables[i]] = local[i] = (local[i] - total) / factor[kept]
