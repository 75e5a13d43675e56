"""Rooted trees held as arrays of parents. In postorder the root is last, and its parent is -1."""

import numpy as np


def postorder(parent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes with each subtree contiguous and its root last, and the parents so renumbered."""
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for node, above in enumerate(parent.tolist()):
        children[above].append(node)
    pending, visited = children[-1], []
    while pending:
        visited.append(pending.pop())
        pending.extend(children[visited[-1]])
    order = np.array(visited[::-1], dtype=np.intp)
    return order, np.append(np.argsort(order), -1)[parent[order]]


def subtree_sums(parent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each node of a postordered tree, the sum of the values at and below it."""
    sums = values.tolist()
    for node, above in enumerate(parent[:-1].tolist()):
        sums[above] += sums[node]
    return np.array(sums, dtype=values.dtype)


def common_ancestors(parent: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The lowest common ancestor of each pair low <= high in a postordered tree.

    It is the largest parent among the nodes low .. high - 1. That range is covered by two windows
    whose width is a power of two, and the maxima of the windows come by doubling.
    """
    ancestors = np.array(high, dtype=np.intp)
    pending = np.flatnonzero(low < high)
    maxima, width = parent, 1
    while pending.size:
        fits = high[pending] - low[pending] < 2 * width
        now, pending = pending[fits], pending[~fits]
        ancestors[now] = np.maximum(maxima[low[now]], maxima[high[now] - width])
        maxima, width = np.maximum(maxima[:-width], maxima[width:]), 2 * width
    return ancestors
