"""The sizes of a cone program, found from its graph before any number is assembled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from netcert.chordal import CliqueTree, Loads, chain_siblings, cut_into_slabs, merge_cliques
from netcert.chordal.forest import common_ancestors, subtree_sums
from netcert.cones.overlaps import links_of
from netcert.costs import newton_seconds, projection_seconds
from netcert.model import Partition, Sparse

# From separators of this many rows, a chain of slabs may be cheaper than the merged cliques.
WIDE_SEPARATOR = 20


class VariableBlocks(NamedTuple):
    """Block b has sizes[b] variables, and shows in S at the nodes (row, column) listed for it."""

    sizes: np.ndarray
    block: np.ndarray
    row: np.ndarray
    column: np.ndarray


@dataclass(frozen=True, eq=False)
class Shape:
    """What the cost of a solve is predicted from."""

    loads: Loads
    coefficients: float


def choose_cones(
    graph: Sparse,
    extension: CliqueTree,
    nodes: Partition,
    blocks: VariableBlocks,
    first_order: bool,
) -> CliqueTree:
    """Rearrange and merge the cliques to suit an interior-point or a first-order method.

    Where separators are wide, slabs take their place if those are cheaper.
    """
    tree = chain_siblings(extension)
    cost = projection_seconds if first_order else newton_seconds
    tree = merge_cliques(tree, _loads(tree, nodes, blocks), tree.separators @ nodes.sizes, cost)
    shared = (tree.separators @ nodes.sizes).max() if len(tree) > 1 else nodes.sizes.sum()
    if first_order or shared < WIDE_SEPARATOR:
        return tree
    # Each block of variables is counted at the nodes where it shows, in equal shares.
    shares = blocks.sizes[blocks.block] / np.bincount(blocks.block)[blocks.block]
    variables = np.bincount(blocks.row, shares, nodes.count)
    slabs = cut_into_slabs(graph, nodes.sizes, variables, newton_seconds)
    return min(tree, slabs, key=lambda each: _step_seconds(_loads(each, nodes, blocks)))


def _step_seconds(loads: Loads) -> float:
    return float(newton_seconds(loads.rows * 1.0, loads.pivots, loads.passed).sum())


def shape_of(
    tree: CliqueTree, nodes: Partition, blocks: VariableBlocks, coefficients: float
) -> Shape:
    return Shape(_loads(tree, nodes, blocks), coefficients)


def _loads(tree: CliqueTree, nodes: Partition, blocks: VariableBlocks) -> Loads:
    cones = tree.owner_of_entries(blocks.row, blocks.column)
    pivots, passed = _count(tree, blocks.sizes, blocks.block, cones)
    lower, upper, sizes = _overlap_blocks(tree, nodes)
    both_ends = np.tile(np.arange(len(sizes)), 2), np.concatenate([lower, upper])
    overlap_pivots, overlaps_passed = _count(tree, sizes, *both_ends)
    return Loads(tree.members @ nodes.sizes, pivots + overlap_pivots, passed + overlaps_passed)


def _overlap_blocks(tree: CliqueTree, nodes: Partition) -> tuple[np.ndarray, ...]:
    if tree.nested:
        shared = (tree.separators @ nodes.sizes)[:-1]
        return np.arange(len(shared)), tree.parent[:-1], shared * (shared + 1) // 2
    lower, upper, row, column = links_of(tree)
    height, width = nodes.sizes[row], nodes.sizes[column]
    return lower, upper, np.where(row == column, height * (height + 1) // 2, height * width)


def _count(
    tree: CliqueTree, sizes: np.ndarray, block: np.ndarray, cone: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How many variables each cone eliminates, and how many it passes to its parent.

    A block travels from each of its cones up to their common ancestor. Adding its size at each
    cone and removing it where two paths join makes the sum over a subtree count it once.
    """
    ones = np.ones(len(block), dtype=bool)
    touched: Sparse = sp.csr_array((ones, (block, cone)), shape=(len(sizes), len(tree)))
    counts = np.diff(touched.indptr)
    used = counts > 0
    first, last = touched.indptr[:-1][used], touched.indptr[1:][used] - 1
    cones, weights = touched.indices, np.repeat(sizes, counts).astype(float)
    homes = common_ancestors(tree.parent, cones[first], cones[last])
    pivots = np.bincount(homes, weights[first], len(tree))
    inner = np.delete(np.arange(len(cones)), last)
    joins = common_ancestors(tree.parent, cones[inner], cones[inner + 1])
    entering = np.bincount(cones, weights, len(tree))
    leaving = np.bincount(joins, weights[inner], len(tree)) + pivots
    return pivots, subtree_sums(tree.parent, entering - leaving)
