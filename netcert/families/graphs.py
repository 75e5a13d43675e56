"""Undirected graphs as a pair of arrays that hold the two ends of each edge."""

import math
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse

Edges: TypeAlias = tuple[np.ndarray, np.ndarray]


def path_edges(n: int) -> Edges:
    return np.arange(n - 1), np.arange(1, n)


def grid_edges(n: int, columns: int | None) -> Edges:
    """Nodes fill the grid row by row, so the last row may be short."""
    columns = columns or math.isqrt(n - 1) + 1
    left = np.flatnonzero(np.arange(1, n) % columns)
    upper = np.arange(n - columns)
    return np.concatenate([left, upper]), np.concatenate([left + 1, upper + columns])


def adjacency(n: int, edges: Edges, weights: np.ndarray) -> Sparse:
    """The symmetric matrix of edge weights. Parallel edges add up."""
    one_way = sp.csr_array((weights, edges), shape=(n, n))
    return sp.csr_array(one_way + one_way.T)


def laplacian(n: int, edges: Edges, weights: np.ndarray) -> Sparse:
    coupling = adjacency(n, edges, weights)
    return sp.csr_array(sp.diags_array(coupling.sum(axis=1)) - coupling)
