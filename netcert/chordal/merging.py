"""Reshape a clique tree so that the semidefinite program on it is cheap to solve.

A separator of s rows brings s (s + 1) / 2 overlap variables, and they all meet in the parent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import scipy.sparse as sp

from netcert.chordal.tree import CliqueTree
from netcert.model import Partition

# How many of its siblings a clique looks at for one that holds its separator.
SIBLINGS_SEARCHED = 8

Cost = Callable[[float, float, float], float]


@dataclass(frozen=True, eq=False)
class Loads:
    """The work at each clique: its rows, and the variables eliminated there or passed upward."""

    rows: np.ndarray
    pivots: np.ndarray
    passed: np.ndarray


def chain_siblings(tree: CliqueTree) -> CliqueTree:
    """Hang each clique from a sibling whose separator holds its own, so that no hub has all."""
    starts, nodes = tree.separators.indptr.tolist(), tree.separators.indices.tolist()
    parent = tree.parent.tolist()
    widest_first = np.lexsort((-np.diff(tree.separators.indptr), tree.parent))
    family = -1
    chain_ends: dict[frozenset[int], int] = {}
    for clique in widest_first.tolist():
        if parent[clique] != family:
            family, chain_ends = parent[clique], {}
        separator = frozenset(nodes[starts[clique] : starts[clique + 1]])
        if separator in chain_ends:
            parent[clique] = chain_ends[separator]
        else:
            recent = islice(reversed(chain_ends.items()), SIBLINGS_SEARCHED)
            parent[clique] = next((end for wider, end in recent if separator < wider), family)
        chain_ends[separator] = clique
    return CliqueTree.arranged(tree.members, np.array(parent))


def merge_cliques(
    tree: CliqueTree, loads: Loads, separator_rows: np.ndarray, cost: Cost
) -> CliqueTree:
    """Merge cliques into their parents while cost(rows, pivots, passed) falls in total."""
    rows, pivots, passed, shared = (
        each.astype(float).tolist()
        for each in (loads.rows, loads.pivots, loads.passed, separator_rows)
    )
    costs = list(map(cost, rows, pivots, passed))
    parent = tree.parent.tolist()
    merged_into = list(range(len(tree)))
    apart, before = merged_into[:-1], len(tree)
    while len(apart) < before:
        before = len(apart)
        for child in apart:
            above = parent[child] = _survivor(merged_into, parent[child])
            overlap = shared[child] * (shared[child] + 1) / 2
            joint_rows = rows[above] + rows[child] - shared[child]
            joint_pivots = pivots[above] + pivots[child] - overlap
            joint_cost = cost(joint_rows, joint_pivots, passed[above])
            if joint_cost < costs[above] + costs[child]:
                merged_into[child] = above
                rows[above], pivots[above], costs[above] = joint_rows, joint_pivots, joint_cost
        apart = [child for child in apart if merged_into[child] == child]

    kept = [*apart, len(tree) - 1]
    overlaps = sum(shared[child] * (shared[child] + 1) / 2 for child in kept)
    all_rows = sum(rows[clique] - shared[clique] for clique in kept)
    all_pivots = sum(pivots[clique] for clique in kept) - overlaps
    if cost(all_rows, all_pivots, 0.0) < sum(costs[clique] for clique in kept):
        return CliqueTree.single(tree.members.shape[1])
    labels = np.searchsorted(kept, [_survivor(merged_into, each) for each in range(len(tree))])
    members = sp.csr_array(Partition(labels, len(kept)).members @ tree.members)
    return CliqueTree(members.sorted_indices(), np.append(labels[tree.parent[apart]], -1))


def _survivor(merged_into: list[int], clique: int) -> int:
    while merged_into[clique] != clique:
        merged_into[clique] = merged_into[merged_into[clique]]
        clique = merged_into[clique]
    return clique
