"""The bounded real Riccati inequality, and its residual at a sparse P that grows.

    Ric(P) = V'PW + W'PE + C'C + G'(I - N)^(-1) G < 0,   G = inputs PV + passed

where [inputs, passed] = (level^2 I - D'D)^(-1/2) [B', D'C]. In continuous time V = E, W = A and
N = 0. In discrete time V = A, W = A - E and N = inputs P inputs', which must stay below I.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import norm

from netcert.model import Partition, Sparse, System
from netcert.numerics.linear_algebra import (
    diagonal,
    diagonal_blocks,
    from_blocks,
    is_diagonal,
    row_indices,
)
from netcert.proof.factor import compact

# Recent steps are kept apart until they have this share of P's entries.
RECENT_SHARE = 0.1
LARGEST_FEEDTHROUGH = 64
# The series for (I - N)^(-1) leaves out entries below this share of the length of their row.
NEGLIGIBLE, MOST_TERMS = 1e-4, 60


@dataclass(frozen=True)
class Inequality:
    W: Sparse
    E: Sparse
    Q: Sparse
    inputs: Sparse
    passed: Sparse
    dt: float | None


def inequality_at(system: System, level: float) -> Inequality | None:
    """None if D ties many inputs together, or alone reaches the level."""
    A, B, C, D, E = (compact(getattr(system, name)) for name in "ABCDE")
    if (root := _inverse_root(D, level)) is None:
        return None
    Q, inputs, passed = (compact(M.tocsr()) for M in (C.T @ C, root @ B.T, root @ (D.T @ C)))
    return Inequality(A if system.dt is None else A - E, E, Q, inputs, passed, system.dt)


class Iterate:
    """P is `settled` plus `recent`, so that a step on a few rows does not copy it all."""

    def __init__(self, riccati: Inequality, margin: float) -> None:
        W, E = riccati.W, riccati.E
        self.riccati, self.margins = riccati, np.full(W.shape[0], margin)
        self.is_sampled = riccati.dt is not None
        self.has_mass = not (is_diagonal(E) and np.all(E.diagonal() == 1))
        self.V = E + W if self.is_sampled else E
        self.W_transposed, self.E_transposed, self.pushes, self.passed_transposed = (
            each.T.tocsr() for each in (W, E, riccati.inputs, riccati.passed)
        )
        # L(P) scales entry (i, j) by about speeds[i] masses[j] + masses[i] speeds[j].
        speeds, masses = norm(W, axis=0), norm(E, axis=0)
        self.rates = speeds / masses
        if self.is_sampled:
            # A state takes at least one sample to settle.
            haste = np.maximum(self.rates, 1)
            speeds, masses = speeds / haste, haste * norm(E + W / 2, axis=0)
            self.rates /= haste
        self.speeds, self.masses = np.copysign([speeds, masses], E.diagonal())
        self.settled = self.recent = sp.csr_array(W.shape)
        self.N = sp.csr_array((self.pushes.shape[1],) * 2)

    @property
    def P(self) -> Sparse:
        if self.recent.nnz:
            self.settled, self.recent = self.settled + self.recent, sp.csr_array(self.recent.shape)
        return self.settled

    def add(self, step: Sparse) -> None:
        self.recent = self.recent + step
        if self.is_sampled:
            self.N = self.N + self.riccati.inputs @ step @ self.pushes
        if self.recent.nnz > RECENT_SHARE * self.settled.nnz:
            self.settled = self.P

    def residual(self, rows: np.ndarray) -> Sparse:
        """These rows of Ric(P) + diag(margins)."""
        riccati = self.riccati
        EP, WP = (self._times_P(M[rows]) for M in (self.E_transposed, self.W_transposed))
        VP = EP + WP if self.is_sampled else EP
        used, mix = self._amplified_rows(VP @ self.pushes + self.passed_transposed[rows])
        driven = WP + mix @ self._times_P(riccati.inputs[used])
        own = sp.csr_array((self.margins[rows], rows, np.arange(len(rows) + 1)), shape=EP.shape)
        constant = riccati.Q[rows] + compact(own) + mix @ riccati.passed[used]
        rest = (EP + driven if self.is_sampled else EP) @ riccati.W + constant
        return rest + (driven @ riccati.E if self.has_mass else driven)

    def ric_times(self, x: np.ndarray) -> np.ndarray:
        riccati, P = self.riccati, self.P
        stored = P @ (self.V @ x)
        w = self.amplified(riccati.inputs @ stored + riccati.passed @ x)
        moved = P @ (riccati.W @ x + self.pushes @ w)
        if self.is_sampled:
            stored += P @ (self.pushes @ w)
        total = self.E_transposed @ moved + self.W_transposed @ stored
        return total + riccati.Q @ x + self.passed_transposed @ w

    def feedback(self, near: np.ndarray) -> tuple[Sparse, Sparse]:
        """Two factors of what the worst input adds to W, on these states."""
        used, push = self._amplified_rows(self.pushes[near])
        G = self._times_P(self.riccati.inputs[used])
        G = G @ self.V[:, near] if self.has_mass or self.is_sampled else G[:, near]
        return push, (G + self.riccati.passed[used][:, near] if self.riccati.passed.nnz else G)

    def amplified(self, w: np.ndarray) -> np.ndarray:
        """(I - N)^(-1) w."""
        term = w
        for _ in range(MOST_TERMS if self.N.nnz else 0):
            w = w + (term := self.N @ term)
            if not np.linalg.norm(term) > NEGLIGIBLE * np.linalg.norm(w):
                break
        return w

    def _amplified_rows(self, M: Sparse) -> tuple[np.ndarray, Sparse]:
        """The inputs that M (I - N)^(-1) uses, and their columns."""
        if self.N.nnz:
            least = NEGLIGIBLE * norm(M, axis=1)
            term, size = _pruned(M, least), np.inf
            for _ in range(MOST_TERMS):
                # Terms that do not shrink would spread everywhere, and P is then of no use.
                if not size > (size := float(term.data @ term.data)) > 0:
                    break
                M = M + (term := _pruned(term @ self.N, least))
        return used_columns(M)

    def _times_P(self, M: Sparse) -> Sparse:
        return M @ self.settled + M @ self.recent if self.recent.nnz else M @ self.settled


def _pruned(M: Sparse, least: np.ndarray) -> Sparse:
    M = M.copy()
    M.data[np.abs(M.data) <= least[row_indices(M)]] = 0
    M.eliminate_zeros()
    return M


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
