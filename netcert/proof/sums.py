"""The sum of two large sparse matrices, in no more memory than it needs."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from netcert.proof.bounds import Matrix

PANEL_ENTRIES = 500_000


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
