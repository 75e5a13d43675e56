"""The chordal extension of a graph, as its maximal cliques and their tree.

This is symbolic Cholesky elimination with supernodes; see Vandenberghe and Andersen, "Chordal
Graphs and Semidefinite Optimization", 2015, chapter 4.
"""

from collections import defaultdict
from itertools import chain

import numpy as np
import scipy.sparse as sp

from netcert.chordal.ordering import elimination_order, later_neighbours
from netcert.chordal.tree import CliqueTree
from netcert.errors import InputError
from netcert.model import Sparse

# Past this many edges, one copy of the cliques' matrices alone would take gigabytes.
MOST_EDGES = 200_000_000


class TooLarge(InputError):
    """The problem is so dense that even describing it would exhaust the machine."""


def extend(graph: Sparse) -> CliqueTree:
    """The maximal cliques of a chordal graph that contains `graph`, and equals it if it can."""
    order = elimination_order(graph)
    cliques, parent, _ = _eliminate(later_neighbours(graph, order))
    starts = np.cumsum([0, *map(len, cliques)])
    nodes = order[np.fromiter(chain.from_iterable(cliques), dtype=np.intp, count=starts[-1])]
    ones = np.ones(len(nodes), dtype=bool)
    members = sp.csr_array((ones, nodes, starts), shape=(len(cliques), len(order)))
    return CliqueTree.arranged(members, np.array(parent))


def extend_without_fill(graph: Sparse) -> CliqueTree:
    """One set per node, of itself and its later neighbours, arranged in the elimination tree.

    The sets cover every edge and stay small on a mesh, but their separators are not nested.
    """
    order = elimination_order(graph)
    later = later_neighbours(graph, order)
    members = (later + sp.eye_array(len(order), dtype=bool, format="csr"))[:, np.argsort(order)]
    return CliqueTree.arranged(members, np.array(_eliminate(later)[2]), nested=False)


def fill_edges(graph: Sparse, tree: CliqueTree) -> int:
    """How many edges the extension adds to the graph."""
    shared = np.diff(tree.separators.indptr).astype(np.int64)
    edges = np.sum(tree.sizes * (tree.sizes - 1) - shared * (shared - 1)) // 2
    return int(edges - sp.triu(graph, 1).nnz)


def _eliminate(later: Sparse) -> tuple[list[list[int]], list[int], list[int]]:
    """Eliminate nodes 0, 1, ...: the maximal cliques, their parents, and the nodes' parents."""
    starts, neighbours = later.indptr.tolist(), later.indices.tolist()
    cliques: list[list[int]] = []
    clique_parent: list[int] = []
    node_parent = [-1] * later.shape[0]
    # The cliques that wait for each node, each with its members that are not yet eliminated.
    waiting: defaultdict[int, list[tuple[int, set[int]]]] = defaultdict(list)
    edges = 0
    for node in range(later.shape[0]):
        below = waiting.pop(node, [])
        clique, remaining = max(below, key=lambda child: len(child[1]), default=(-1, set()))
        inherited = len(remaining)
        remaining.update([node], neighbours[starts[node] : starts[node + 1]])
        remaining.update(*(others for _, others in below if others is not remaining))
        if len(remaining) > inherited:
            clique = len(cliques)
            cliques.append(list(remaining))
            clique_parent.append(-1)
        for child, _ in below:
            if child != clique:
                clique_parent[child] = clique
        remaining.remove(node)
        edges += len(remaining)
        if edges + len(remaining) ** 2 // 2 > MOST_EDGES:
            raise TooLarge(f"the chordal extension has over {MOST_EDGES:,} edges")
        if remaining:
            node_parent[node] = min(remaining)
            waiting[node_parent[node]].append((clique, remaining))
    return cliques, clique_parent, node_parent
