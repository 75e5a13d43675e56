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
from netcert.numerics.linear_algebra import diagonal, diagonal_blocks, from_blocks, is_identity
from netcert.numerics.truncated.series import inverse_times, times_inverse
from netcert.proof.factor import compact

# Recent steps are kept apart until they have this share of P's entries.
RECENT_SHARE = 0.1
LARGEST_FEEDTHROUGH = 64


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
        self.has_mass = not is_identity(E)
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
        G_transposed = VP @ self.pushes + self.passed_transposed[rows]
        used, mix = used_columns(times_inverse(G_transposed, self.N))
        driven = WP + mix @ self._times_P(riccati.inputs[used])
        own = sp.csr_array((self.margins[rows], rows, np.arange(len(rows) + 1)), shape=EP.shape)
        constant = riccati.Q[rows] + compact(own) + mix @ riccati.passed[used]
        rest = (EP + driven if self.is_sampled else EP) @ riccati.W + constant
        return rest + (driven @ riccati.E if self.has_mass else driven)

    def ric_times(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ric(P) x, and how the state x moves under the worst input."""
        riccati, stored = self.riccati, self._P_times(self.V @ x)
        w = inverse_times(self.N, riccati.inputs @ stored + riccati.passed @ x)
        motion = riccati.W @ x + (pushed := self.pushes @ w)
        if self.is_sampled:
            stored += self._P_times(pushed)
        total = self.E_transposed @ self._P_times(motion) + self.W_transposed @ stored
        return total + riccati.Q @ x + self.passed_transposed @ w, motion

    def feedback(self, near: np.ndarray) -> tuple[Sparse, Sparse]:
        """Two factors of what the worst input adds to W, on these states."""
        used, push = used_columns(times_inverse(self.pushes[near], self.N))
        G = self._times_P(self.riccati.inputs[used])
        G = G @ self.V[:, near] if self.has_mass or self.is_sampled else G[:, near]
        return push, (G + self.riccati.passed[used][:, near] if self.riccati.passed.nnz else G)

    def _P_times(self, x: np.ndarray) -> np.ndarray:
        return self.settled @ x + self.recent @ x

    def _times_P(self, M: Sparse) -> Sparse:
        return M @ self.settled + M @ self.recent if self.recent.nnz else M @ self.settled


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
