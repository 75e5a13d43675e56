"""Cut a graph into a chain of slabs, along the levels of a breadth-first search.

On a mesh, minimum degree joins three or more wide separators in one clique, and their overlaps all
meet in one front. A slab has only two. The cuts are chosen by dynamic programming.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from netcert.chordal.tree import CliqueTree
from netcert.model import Sparse

# No slab spans more levels, which keeps the search linear on a long graph.
MOST_LEVELS = 200

Cut: TypeAlias = int | np.ndarray


def cut_into_slabs(
    graph: Sparse, rows: np.ndarray, variables: np.ndarray, cost: Callable[..., np.ndarray]
) -> CliqueTree:
    """A cheap chain, by cost(rows, pivots, passed), given each node's rows and variables."""
    level = _levels(graph)
    near, far = graph.tocoo().coords
    # A level's border separates it from the next.
    border = np.unique(near[level[far] > level[near]])
    count = level.max() + 1

    def totals(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over all before each cut, and over the border just before it."""
        before = np.cumsum(np.bincount(level + 1, values))
        return before, np.bincount(level[border] + 1, values[border], count + 1)

    (rows_before, shared), (variables_before, carried) = totals(rows), totals(variables)
    crossing = shared * (shared + 1) / 2

    def slab_cost(start: Cut, end: Cut) -> np.ndarray:
        own = variables_before[end] - variables_before[start] - carried[end]
        return cost(
            rows_before[end] - rows_before[start] + shared[start],
            own + carried[start] + crossing[start],
            carried[end] + crossing[end],
        )

    before, previous = _cheapest(slab_cost, count)
    after, following = _cheapest(lambda far, near: slab_cost(count - near, count - far), count)
    # The time of one thread, and twice that of two which work from the ends to a middle cut.
    middle = int(np.argmin(before + after[::-1] + 2 * np.maximum(before, after[::-1])))
    cuts = [*_path(previous, middle), *(count - cut for cut in _path(following, count - middle))]
    ends = np.unique(cuts)[1:]
    slab = np.searchsorted(ends, level, side="right")
    border = border[np.isin(level[border] + 1, ends)]
    slots = np.append(slab, slab[border] + 1), np.append(np.arange(len(level)), border)
    members = sp.csr_array((np.ones(len(slots[0]), dtype=bool), slots))
    return CliqueTree(members.sorted_indices(), np.append(np.arange(1, len(ends)), -1))


def _cheapest(slab_cost: Callable[[Cut, Cut], np.ndarray], count: int) -> tuple[np.ndarray, ...]:
    """The least cost of all that lies before each cut, and the cut before it in that chain."""
    least, previous = np.zeros(count + 1), np.zeros(count + 1, dtype=np.intp)
    for end in range(1, count + 1):
        start = np.arange(max(end - MOST_LEVELS, 0), end)
        costs = least[start] + slab_cost(start, end)
        least[end], previous[end] = costs.min(), start[costs.argmin()]
    return least, previous


def _path(previous: np.ndarray, cut: int) -> list[int]:
    cuts = [cut]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return cuts


def _levels(graph: Sparse) -> np.ndarray:
    """Each node's distance from a far end of its component. Components follow one another."""
    _, component = connected_components(graph, directed=False)
    ends, distance = np.cumsum(np.bincount(component)) - 1, np.zeros(len(component))
    for _ in range(3):
        farthest = np.lexsort((distance, component))[ends]
        distance = dijkstra(graph, indices=farthest, unweighted=True, min_only=True)
    depths = distance[np.lexsort((distance, component))[ends]] + 1
    return (distance + (np.cumsum(depths) - depths)[component]).astype(np.intp)
