"""The bounded real Riccati inequality, and its residual at a sparse P that grows.

Ric(P) = A'PE + E'PA + C'C + K'K < 0,   K = (level^2 I - D'D)^(-1/2) (B'PE + D'C)
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import norm

from netcert.model import Partition, Sparse, System
from netcert.numerics.linear_algebra import diagonal, diagonal_blocks, from_blocks, is_diagonal
from netcert.proof.factor import compact

# Recent steps are kept apart until they have this share of P's entries.
RECENT_SHARE = 0.1
LARGEST_FEEDTHROUGH = 64


@dataclass(frozen=True)
class Inequality:
    """Ric(P) = A'PE + E'PA + Q + K'K, with K = inputs PE + passed."""

    A: Sparse
    E: Sparse
    Q: Sparse
    inputs: Sparse
    passed: Sparse


def inequality_at(system: System, level: float) -> Inequality | None:
    """None if D ties many inputs together, or alone reaches the level."""
    A, B, C, D, E = (compact(getattr(system, name)) for name in "ABCDE")
    if (root := _inverse_root(D, level)) is None:
        return None
    return Inequality(A, E, *(compact(M.tocsr()) for M in (C.T @ C, root @ B.T, root @ (D.T @ C))))


class Iterate:
    """P is `settled` plus `recent`, so that a step on a few rows does not copy it all."""

    def __init__(self, riccati: Inequality, margin: float) -> None:
        A, E = riccati.A, riccati.E
        self.riccati, self.margins = riccati, np.full(A.shape[0], margin)
        self.has_mass = not (is_diagonal(E) and np.all(E.diagonal() == 1))
        self.speeds, self.masses = (np.copysign(norm(M, axis=0), E.diagonal()) for M in (A, E))
        self.A_transposed, self.E_transposed, self.pushes, self.passed_transposed = (
            each.T.tocsr() for each in (A, E, riccati.inputs, riccati.passed)
        )
        self.settled = self.recent = sp.csr_array(A.shape)

    @property
    def P(self) -> Sparse:
        if self.recent.nnz:
            self.settled, self.recent = self.settled + self.recent, sp.csr_array(self.recent.shape)
        return self.settled

    def add(self, step: Sparse) -> None:
        self.recent = self.recent + step
        if self.recent.nnz > RECENT_SHARE * self.settled.nnz:
            self.settled = self.P

    def residual(self, rows: np.ndarray) -> Sparse:
        """These rows of Ric(P) + diag(margins)."""
        EP = self._times_P(self.E_transposed[rows])
        mix, K = self.feedback(EP @ self.pushes + self.passed_transposed[rows])
        own = sp.csr_array((self.margins[rows], rows, np.arange(len(rows) + 1)), shape=EP.shape)
        near = EP @ self.riccati.A + (self.riccati.Q[rows] + compact(own))
        return near + self._times_PE(self.A_transposed[rows]) + mix @ K

    def ric_times(self, x: np.ndarray) -> np.ndarray:
        riccati, P = self.riccati, self.P
        stored = P @ (riccati.E @ x)
        w = riccati.inputs @ stored + riccati.passed @ x
        total = self.E_transposed @ (P @ (riccati.A @ x + self.pushes @ w))
        return total + (self.A_transposed @ stored + riccati.Q @ x + self.passed_transposed @ w)

    def feedback(self, M: Sparse) -> tuple[Sparse, Sparse]:
        """Two factors of MK, without the inputs that M does not use."""
        used, M = used_columns(M)
        K = self._times_PE(self.riccati.inputs[used])
        return M, (K + self.riccati.passed[used] if self.riccati.passed.nnz else K)

    def _times_P(self, M: Sparse) -> Sparse:
        return M @ self.settled + M @ self.recent if self.recent.nnz else M @ self.settled

    def _times_PE(self, M: Sparse) -> Sparse:
        return self._times_P(M) @ self.riccati.E if self.has_mass else self._times_P(M)


def used_columns(M: Sparse) -> tuple[np.ndarray, Sparse]:
    is_used = np.zeros(M.shape[1], bool)
    is_used[M.indices] = True
    used, places = np.flatnonzero(is_used), np.cumsum(is_used, dtype=M.indices.dtype) - 1
    return used, sp.csr_array((M.data, places[M.indices], M.indptr), (M.shape[0], len(used)))


def _inverse_root(D: Sparse, level: float) -> Sparse | None:
    """X with X'X the inverse of level^2 I - D'D."""
    if not (count := D.shape[1]):
        return sp.csr_array((0, 0))
    room = sp.csr_array(diagonal(np.full(count, level * level)) - D.T @ D)
    groups = Partition(*connected_components(room, directed=False)[::-1])
    if groups.sizes.max() > LARGEST_FEEDTHROUGH:
        return None
    try:
        stacks = diagonal_blocks(room, groups, LARGEST_FEEDTHROUGH)
        roots = [(each, np.linalg.inv(np.linalg.cholesky(blocks))) for each, blocks in stacks]
    except np.linalg.LinAlgError:
        return None
    return from_blocks(roots, count)
