"""Bounds on trace(B'PB), plus trace(D'D) in discrete time: the square of an H2 bound."""

import math

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse, System
from netcert.proof.bounds import magnitude
from netcert.proof.enclosure import exact, multiply
from netcert.proof.factor import is_dense
from netcert.proof.forms import scale_exponents

DEPTH = 1
# Proposed bounds keep this much in hand, so that they pass where sums round differently too.
SPARE_RADII = 4
SPARE_SHARE = 2.0**-40


def h2_upper(system: System, P: Sparse) -> float:
    """The upper bound that P justifies if it passes the check; infinite on overflow."""
    middle, radius = enclose_trace(system, P)
    square = middle + SPARE_RADII * radius
    return math.sqrt(max(square, 0)) * (1 + SPARE_SHARE) if math.isfinite(square) else math.inf


def h2_lower(system: System, Q: Sparse) -> float:
    """The lower bound that Q justifies if it passes the check; zero if it justifies none."""
    middle, radius = enclose_trace(system, Q)
    square = middle - SPARE_RADII * radius
    return math.sqrt(square) * (1 - SPARE_SHARE) if 0 < square < math.inf else 0.0


@np.errstate(all="ignore")
def enclose_trace(system: System, P: Sparse) -> tuple[float, float]:
    """A number and its greatest distance from the trace. An overflow leaves one not finite."""
    B, P = system.B, sp.csr_array(P, dtype=float)
    left = right = system.D.data if system.dt is not None else np.zeros(0)
    inherited = 0.0
    if B.nnz:
        dense = is_dense(P.nnz, max(B.shape))
        factors = (
            exact(M.toarray() if dense and is_dense(M.nnz, P.shape[0]) else M) for M in (P, B)
        )
        PB = multiply(next(factors), next(factors), DEPTH, scale_exponents(P))
        left = np.concatenate([left, B.data])
        right = np.concatenate([right, PB.middle[B.tocoo().coords]])
        largest_in_rows = abs(B).max(axis=1).toarray().reshape(1, -1)
        inherited = (magnitude(largest_in_rows) @ PB.radius @ np.ones(B.shape[1]))[0]
    if not len(left):
        return 0.0, 0.0
    trace = multiply(exact(left[None, :]), exact(right[:, None]), DEPTH)
    return float(trace.middle[0, 0]), float((trace.radius @ np.ones(1))[0] + inherited)
