"""The largest real part among the eigenvalues of a large random matrix."""

import numpy as np
from scipy.sparse.linalg import eigs

from netcert.model import Sparse

MOST_DENSE_STATES = 400


def spectral_abscissa(A: Sparse) -> float:
    if A.shape[0] <= MOST_DENSE_STATES:
        return float(np.linalg.eigvals(A.toarray()).real.max())
    k = 1 if A.data.min() >= 0 else 8
    values = eigs(A, k, which="LR", v0=np.ones(A.shape[0]), ncv=20 + 3 * k, tol=1e-11)[0]
    return float(values.real.max())
