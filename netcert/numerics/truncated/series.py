"""Products with the inverse of I - N, by the power series, for a sparse symmetric N below I."""

import numpy as np
from scipy.sparse.linalg import norm

from netcert.model import Sparse
from netcert.numerics.linear_algebra import row_indices

# Terms and entries below this share of the length of their vector are left out.
NEGLIGIBLE, MOST_TERMS = 1e-4, 60


def inverse_times(N: Sparse, x: np.ndarray) -> np.ndarray:
    term = x
    for _ in range(MOST_TERMS if N.nnz else 0):
        x = x + (term := N @ term)
        if not np.linalg.norm(term) > NEGLIGIBLE * np.linalg.norm(x):
            break
    return x


def times_inverse(M: Sparse, N: Sparse) -> Sparse:
    """Terms that do not shrink would spread everywhere, so they end the series."""
    if not N.nnz:
        return M
    least = NEGLIGIBLE * norm(M, axis=1)
    term, size = _pruned(M.copy(), least), np.inf
    for _ in range(MOST_TERMS):
        if not size > (size := float(term.data @ term.data)) > 0:
            break
        M = M + (term := _pruned(term @ N, least))
    return M


def _pruned(M: Sparse, least: np.ndarray) -> Sparse:
    M.data[np.abs(M.data) <= least[row_indices(M)]] = 0
    M.eliminate_zeros()
    return M
