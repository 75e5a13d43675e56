"""The largest real part among the eigenvalues of a large random matrix.

The rightmost modes of a random network each live on a few subsystems. So their gaps shrink only
slowly as the network grows, and Arnoldi iteration finds them in near-linear time.
"""

import numpy as np
from scipy.sparse.linalg import eigs

from netcert.model import Sparse

MOST_DENSE_STATES = 400
TOLERANCE = 1e-11
# Among complex eigenvalues, the first to converge need not be the rightmost.
SIGNED_CANDIDATES = 8
SPARE_VECTORS = 20


def spectral_abscissa(A: Sparse) -> float:
    if A.shape[0] <= MOST_DENSE_STATES:
        return float(np.linalg.eigvals(A.toarray()).real.max())
    # A nonnegative matrix needs one: its Perron vector is never orthogonal to a positive start.
    wanted = 1 if A.data.min() >= 0 else SIGNED_CANDIDATES
    values = eigs(
        A,
        wanted,
        which="LR",
        v0=np.ones(A.shape[0]),
        ncv=3 * wanted + SPARE_VECTORS,
        tol=TOLERANCE,
        return_eigenvectors=False,
    )
    return float(values.real.max())
