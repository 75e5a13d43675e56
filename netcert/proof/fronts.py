"""Row sums of |S - LL'| for a Cholesky factor L that is computed panel by panel and never kept.

Only the front is held: the dense matrix on the rows that earlier panels have reached. Taking a
panel's LL' off it both prepares the next panels and leaves that panel's rows of the residual.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm
from scipy.linalg.lapack import dpotrf
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from netcert.model import Sparse
from netcert.proof.bounds import FLOOR, SLACK, UNIT_ROUNDOFF, Matrix, magnitude
from netcert.proof.factor import is_dense

# Fronts are used from this many entries on, if they take at most so many operations for each.
FEWEST_ENTRIES, OPERATIONS, LARGEST_FRONT = 200_000, 60_000, 4000
# From so many operations for each entry on, a second order is tried.
WORTH_REORDERING = 2000
NARROWEST_PANEL, WIDEST_PANEL, PANELS_AT_ONCE = 64, 256, 64


@dataclass(frozen=True)
class Fronts:
    """An order of elimination, the rows in one panel, and about the size of the largest front."""

    order: np.ndarray
    panel: int
    largest: int


def fronts_of(S: Matrix) -> Fronts | None:
    """None where a sparse factorisation is likely to be quicker. No row of S may be empty."""
    if isinstance(S, np.ndarray) or S.nnz < FEWEST_ENTRIES or is_dense(S.nnz, S.shape[0]):
        return None
    order = reverse_cuthill_mckee(S, symmetric_mode=True)
    position, sizes = _front_sizes(S, order)
    if sizes @ sizes > WORTH_REORDERING * S.nnz:
        # Its levels may spread from the middle of a mesh. From the far end they are narrower.
        starts = np.flatnonzero(np.append(0, sizes[: sizes.argmax()]) == 0)  # of components
        far = breadth_first_order(S, order[starts[-1]], return_predecessors=False)[::-1]
        other = _front_sizes(S, np.append(far, order[~np.isin(order, far)]))
        position, sizes = min((position, sizes), other, key=lambda each: each[1] @ each[1])
    if sizes.max() > LARGEST_FRONT or sizes @ sizes > OPERATIONS * S.nnz:
        return None
    panel = int(np.clip(sizes.mean() / 4, NARROWEST_PANEL, WIDEST_PANEL))
    return Fronts(np.argsort(position), panel, int(sizes.max()) + panel)


def _front_sizes(S: Sparse, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position, and the rows that have been reached but not eliminated at each."""
    position = np.argsort(order).astype(S.indices.dtype)
    reached = np.minimum.reduceat(position[S.indices], S.indptr[:-1])
    return position, np.cumsum(np.bincount(reached, minlength=len(position)) - 1.0)


def residual_sums(
    S: Sparse, fronts: Fronts, shifts: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The diagonal of a computed R = S - LL', and a bound on (|R| + its rounding error) weights.

    LL' is near S - diag(shifts); None if that is indefinite. Of two entries that mirror each other
    in different panels, the one in the earlier panel's row stands for both.
    """
    order, size = fronts.order, S.shape[0]
    w, shifts = weights[order], shifts[order]
    pivots, sums, products, terms = np.zeros((4, size))
    front, F = np.zeros(0, int), np.zeros((0, 0))
    for own, rows, columns, values in _panels(S, fronts):
        k, known, left = len(own), front, F
        front = np.unique(np.concatenate([own, known, columns]))
        F, places = np.zeros((len(front), len(front)), order="F"), np.searchsorted(front, known)
        F.T[np.ix_(places, places)] = left.T
        # Each row of S is held as a column of the front.
        np.add.at(F.T.reshape(-1), rows * len(front) + np.searchsorted(front, columns), values)
        head, failed = dpotrf(F[:k, :k] - np.diag(shifts[own]), lower=True)
        if failed:
            return None
        L = dtrsm(1.0, head, F[:, :k], side=1, lower=True, trans_a=True)
        L[:k] = head
        F = dgemm(-1.0, L, L, 1.0, F, trans_b=True, overwrite_c=True)
        R, L, here = np.abs(F[:, :k]), np.abs(L), w[front]
        pivots[own] = F.diagonal()[:k]
        sums[own] += here @ R + FLOOR
        sums[front[k:]] += R[k:] @ here[:k] + FLOOR
        products[front] += L @ (here @ L * SLACK + FLOOR) + FLOOR
        terms[front] += k
        front, F = front[k:], F[k:, k:]
    entries = (magnitude(S) @ weights + magnitude(S).T @ weights)[order]
    rounding = UNIT_ROUNDOFF * (terms + 1) * (entries + products * SLACK) * SLACK
    lost = FLOOR * (weights.sum() * SLACK + 2)
    back = np.argsort(order)
    return pivots[back], ((sums * SLACK + rounding + lost) * SLACK)[back]


def _panels(S: Sparse, fronts: Fronts) -> Iterator[tuple[np.ndarray, ...]]:
    """Each panel's positions, and its entries from that panel on: rows in it, positions, values."""
    position, together = np.argsort(fronts.order), fronts.panel * PANELS_AT_ONCE
    for offset in range(0, len(position), together):
        chunk = S[fronts.order[offset : offset + together]]
        height = chunk.shape[0]
        for start in range(0, height, fronts.panel):
            stop = min(start + fronts.panel, height)
            span = slice(chunk.indptr[start], chunk.indptr[stop])
            rows = np.repeat(np.arange(stop - start), np.diff(chunk.indptr[start : stop + 1]))
            columns = position[chunk.indices[span]]
            ahead = columns >= offset + start
            own = np.arange(offset + start, offset + stop)
            yield own, rows[ahead], columns[ahead], chunk.data[span][ahead]
