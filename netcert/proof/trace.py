"""Bounds on trace(B'PB), plus trace(D'D) in discrete time: the square of an H2 bound."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse, System, pattern_of
from netcert.proof.bounds import absolute_of, magnitude
from netcert.proof.enclosure import exact, multiply
from netcert.proof.factor import is_dense
from netcert.proof.forms import scale_exponents

DEPTHS = (0, 2)
NEGLIGIBLE = 1e-11
# Proposed bounds keep this much in hand, so that they pass where sums round differently too.
SPARE_RADII = 4
SPARE_SHARE = 2.0**-40


def h2_upper(system: System, P: Sparse) -> float:
    """The upper bound that P justifies if it passes the check; infinite on overflow."""
    middle, spare = _trace_and_spare(system, P)
    square = middle + spare
    return math.sqrt(max(square, 0)) * (1 + SPARE_SHARE) if math.isfinite(square) else math.inf


def h2_lower(system: System, Q: Sparse) -> float:
    """The lower bound that Q justifies if it passes the check; zero if it justifies none."""
    middle, spare = _trace_and_spare(system, Q)
    square = middle - spare
    return math.sqrt(square) * (1 - SPARE_SHARE) if 0 < square < math.inf else 0.0


def traces(system: System, P: Sparse) -> Iterator[tuple[float, float]]:
    """Ever better numbers, each with its greatest distance from the trace. They may overflow."""
    return (_trace(system, P, depth) for depth in DEPTHS)


@np.errstate(all="ignore")
def _trace_and_spare(system: System, P: Sparse) -> tuple[float, float]:
    for middle, radius in traces(system, sp.csr_array(P, dtype=float)):
        if radius <= NEGLIGIBLE * abs(middle):
            break
    return middle, SPARE_RADII * radius


def _trace(system: System, P: Sparse, depth: int) -> tuple[float, float]:
    """The entries of B times those of PB, and the entries of D times themselves, in one sum."""
    B = system.B
    left = right = np.zeros(0) if system.dt is None else system.D.data
    inherited = 0.0
    if B.nnz:
        dense = is_dense(min(P.nnz, B.nnz), max(B.shape))
        weight, inputs = (exact(M.toarray() if dense else M) for M in (P, B))
        PB = multiply(weight, inputs, depth, scale_exponents(P))
        left = np.concatenate([left, B.data])
        # SciPy looks entries up by bisection only in a sorted matrix that holds few others.
        beside_B = pattern_of(B).multiply(PB.middle).tocsr().sorted_indices()
        right = np.concatenate([right, beside_B[B.tocoo().coords]])
        largest_in_rows = absolute_of(B).max(axis=1).toarray().reshape(1, -1)
        inherited = float((magnitude(largest_in_rows) @ PB.radius @ np.ones(B.shape[1]))[0])
    if not len(left):
        return 0.0, 0.0
    trace = multiply(exact(left[None, :]), exact(right[:, None]), depth=1)
    return float(trace.middle[0, 0]), float((trace.radius @ np.ones(1))[0]) + inherited
