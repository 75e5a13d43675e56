"""Approximate Cholesky factors. Nothing here is trusted: the check bounds the residual."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf
from scipy.sparse.linalg import spilu, splu

from netcert.model import Sparse
from netcert.proof.bounds import Matrix

ALWAYS_DENSE = 128
# Dense BLAS wins once about one entry in this many is nonzero.
SPARSITY = 24
_NO_PIVOTING = {"diag_pivot_thresh": 0.0, "relax": 1, "options": {"SymmetricMode": True}}


def is_dense(entries: int, size: int) -> bool:
    """Whether work on a square matrix of this size with so many entries is best done densely."""
    return size <= ALWAYS_DENSE or entries * SPARSITY >= size**2


def cholesky_of(S: Matrix) -> Callable[[np.ndarray], Matrix | None]:
    """A function from shifts s to L with LL' near S - diag(s), or to None if that is indefinite."""
    if not isinstance(S, np.ndarray) and is_dense(S.nnz, S.shape[0]):
        S = S.toarray()
    if isinstance(S, np.ndarray):
        return lambda shifts: _dense_factor(S, shifts)
    order = elimination_order(S)
    return lambda shifts: _sparse_factor(S, shifts, order)


def elimination_order(S: Sparse) -> np.ndarray:
    """Minimum degree on a symmetric pattern, with hubs put last: they would make it quadratic."""
    degrees = np.diff(S.indptr)
    is_hub = degrees > 2 * np.sqrt(len(degrees)) + 10 * np.median(degrees)
    others = np.flatnonzero(~is_hub)
    graph = S[others][:, others] if is_hub.any() else S
    # SciPy offers its ordering only with a factorisation, so ask for one that drops everything.
    ones = sp.csc_array((np.ones(graph.nnz), graph.indices, graph.indptr), shape=graph.shape)
    dominant = ones + sp.diags_array(1e3 * (degrees[others] + 1.0), format="csc")
    ordered = spilu(dominant, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **_NO_PIVOTING)
    return np.concatenate([others[np.argsort(ordered.perm_c)], np.flatnonzero(is_hub)])


def _dense_factor(S: np.ndarray, shifts: np.ndarray) -> np.ndarray | None:
    shifted = np.array(S, order="F")
    shifted[np.diag_indices_from(shifted)] -= shifts
    L, failed = dpotrf(shifted, lower=True, overwrite_a=True)
    return None if failed else L


def _sparse_factor(S: Sparse, shifts: np.ndarray, order: np.ndarray) -> Sparse | None:
    try:
        lu = splu(
            (S - sp.diags_array(shifts))[order][:, order].T, permc_spec="NATURAL", **_NO_PIVOTING
        )
    except RuntimeError:  # a pivot is exactly zero
        return None
    pivots, L, position = lu.U.diagonal(), lu.L, lu.perm_r.copy()
    if not (np.all(pivots > 0) and np.array_equal(position, lu.perm_c)):
        return None
    del lu
    L.data *= np.repeat(np.sqrt(pivots), np.diff(L.indptr))
    return L.tocsr()[position[np.argsort(order)]]
