"""Plain sums and products of large matrices, a panel at a time, to save memory or work."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from netcert.proof.bounds import Matrix

PANEL_ENTRIES = 500_000
PANEL_ROWS = 384


def summed(X: Matrix, Y: Matrix) -> Matrix:
    """SciPy's X + Y, a panel of rows at a time: it reserves, and keeps, room for both in full."""
    if not (isinstance(X, sp.csr_array) and isinstance(Y, sp.csr_array)):
        return X + Y
    if min(X.nnz, Y.nnz) <= PANEL_ENTRIES or X.shape != Y.shape:
        return X + Y
    index, room = sp.get_index_dtype(maxval=max(X.nnz + Y.nnz, *X.shape)), max(X.nnz, Y.nnz)
    data, indices = np.empty(room, np.result_type(X.dtype, Y.dtype)), np.empty(room, index)
    starts = np.zeros(len(X.indptr), index)
    cuts = np.searchsorted(X.indptr, np.arange(PANEL_ENTRIES, X.nnz, PANEL_ENTRIES))
    for top, bottom in pairwise(np.unique([0, *cuts, X.shape[0]])):
        panel = X[top:bottom] + Y[top:bottom]
        starts[top + 1 : bottom + 1] = starts[top] + panel.indptr[1:]
        if starts[bottom] > len(data):
            for each in (data, indices):
                each.resize(starts[bottom], refcheck=False)
        span = slice(starts[top], starts[bottom])
        data[span], indices[span] = panel.data, panel.indices
    return sp.csr_array((data[: starts[-1]], indices[: starts[-1]], starts), shape=X.shape)


def product(X: Matrix, Y: Matrix) -> Matrix:
    """XY, without the terms beyond a dense panel's last nonzero: two thirds of those in LL'."""
    if not (isinstance(X, np.ndarray) and isinstance(Y, np.ndarray)):
        return X @ Y
    if min(*X.shape, *Y.shape) <= 2 * PANEL_ROWS or X[0, -1] or Y[-1, 0]:
        return X @ Y
    result = np.empty((len(X), Y.shape[1]))
    right = list(_panels(Y.T))
    for rows, depth in _panels(X):
        for columns, other in right:
            inner = min(depth, other)
            result[rows, columns] = X[rows, :inner] @ Y[:inner, columns]
    return result


def _panels(M: np.ndarray) -> Iterator[tuple[slice, int]]:
    """Each panel's rows, and the number of columns beyond which it is zero."""
    for top in range(0, len(M), PANEL_ROWS):
        rows = slice(top, top + PANEL_ROWS)
        yield rows, int(np.flatnonzero(M[rows].any(axis=0)).max(initial=-1)) + 1
