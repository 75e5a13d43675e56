"""One cone's part of the Schur complement M[i, j] = trace(F[i] X F[j] S^-1), added to its front.

With G = V X V' and H = V S^-1 V', where the rows of V are the cone's vectors, the terms (u, w) and
(p, q) contribute G[u, p] H[w, q] + G[u, q] H[w, p] + G[w, p] H[u, q] + G[w, q] H[u, p].
"""

from typing import NamedTuple

import numpy as np

from netcert.solvers.ipm.cone_kernels import Cones, vectors_times
from netcert.solvers.ipm.native import at, kernel
from netcert.solvers.ipm.packs import PACK, load, store, total, transpose

PANEL_ROW = 4 * PACK


class Scratch(NamedTuple):
    """One thread's memory. `place` maps a variable to its row in the current front."""

    front: np.ndarray
    grams: np.ndarray
    panel: np.ndarray
    place: np.ndarray
    columns: np.ndarray
    slots: np.ndarray


@kernel
def gram_matrix(cones: Cones, k: int, stack: np.ndarray, scratch: Scratch, to: int) -> None:
    """grams[to:] = V M V', where M is the matrix of cone k."""
    size, count = cones.sizes[k], cones.vector_starts[k + 1] - cones.vector_starts[k]
    grams, rows, spare = scratch.grams, at(scratch.slots, 0), 2 * count * count
    vectors_times(cones, k, stack, cones.starts[k], size, size, grams, to)
    stride = count + -count % PACK
    for j in range(0, count, PACK):
        for lane in range(PACK):
            rows[lane] = (j + lane) * size
        for i in range(0, size, PACK):
            transpose(at(grams, to + i), rows, at(grams, spare + i * stride + j), stride)
    vectors_times(cones, k, grams, spare, stride, count, grams, to)


@kernel
def add_cone(
    cones: Cones, k: int, X: np.ndarray, inverse: np.ndarray, stride: int, scratch: Scratch
) -> None:
    """The front's columns are taken a pack at a time, and each column's terms one at a time.

    A column with terms left when the others have none, as the gain has one for each input, gets
    the whole pack to itself.
    """
    count = cones.vector_starts[k + 1] - cones.vector_starts[k]
    gram_matrix(cones, k, X, scratch, np.int64(0))
    gram_matrix(cones, k, inverse, scratch, count * count)
    first, terms = cones.term_starts[k], cones.term_starts[k + 1] - cones.term_starts[k]
    left, right, weight = at(cones.left, first), at(cones.right, first), at(cones.weight, first)
    columns, front = at(scratch.columns, 0), at(scratch.front, 0)
    for term in range(terms):
        columns[term] = scratch.place[cones.variable[first + term]]
    columns[terms] = -1

    weights, panel = at(scratch.panel, 0), at(scratch.panel, PACK)
    p, q, waiting = at(scratch.slots, 0), at(scratch.slots, PACK), at(scratch.slots, 2 * PACK)
    end = 0
    while end < terms:
        corner, most, layers, longest = columns[end] - columns[end] % PACK, 0, 0, 0
        for lane in range(PACK):
            waiting[lane] = end
            while columns[end] == corner + lane:
                end += 1
            length = end - waiting[lane]
            layers = max(layers, min(length, most))
            most, longest = (length, lane) if length > most else (most, longest)
        # `layers` is now the second longest column. One term more is not worth a sum over the pack.
        layers += most == layers + 1
        for layer in range(layers + (most - layers + PACK - 1) // PACK):
            for lane in range(PACK):
                source = lane if layer < layers else longest
                is_left = columns[waiting[source]] == corner + source
                term = waiting[source] if is_left else 0
                p[lane], q[lane] = left[term] * count, right[term] * count
                weights[lane] = weight[term] if is_left else 0.0
                waiting[source] += is_left
            # Row v of the panel is G[v, p], G[v, q], H[v, p], H[v, q].
            for v in range(0, count, PACK):
                G, H = at(scratch.grams, v), at(scratch.grams, count * count + v)
                row = PACK + PANEL_ROW * v
                transpose(G, p, at(scratch.panel, row), PANEL_ROW)
                transpose(G, q, at(scratch.panel, row + PACK), PANEL_ROW)
                transpose(H, p, at(scratch.panel, row + 2 * PACK), PANEL_ROW)
                transpose(H, q, at(scratch.panel, row + 3 * PACK), PANEL_ROW)
            scales = load(weights, 0)
            for term in range(end):
                u, w = PANEL_ROW * left[term], PANEL_ROW * right[term]
                sums = load(panel, u) * load(panel, w + 3 * PACK)
                sums += load(panel, u + PACK) * load(panel, w + 2 * PACK)
                sums += load(panel, w) * load(panel, u + 3 * PACK)
                sums += load(panel, w + PACK) * load(panel, u + 2 * PACK)
                place = columns[term] * stride + corner
                if layer < layers:
                    store(front, place, load(front, place) + weight[term] * scales * sums)
                else:
                    front[place + longest] += weight[term] * total(scales * sums)
