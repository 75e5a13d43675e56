"""Find the modes at rest: V with (A - rest E) V = E V N, accurate in every single equation.

The kernel gives the first vectors. With each reference's column replaced by -Ev, the kernel of what
is left continues the chains, as from position to speed. The checker measures an equation's residual
against its own terms, so an entry that should be zero must be exactly zero.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netcert.framing.kernels import Kernel, kernels, scaled
from netcert.model import Sparse, System, pattern_of
from netcert.numerics.linear_algebra import factor
from netcert.numerics.tolerances import APART, CLEAR_SHARE
from netcert.proof.enclosure import add, exact, multiply
from netcert.proof.frames.drift import LARGEST_CHANGE
from netcert.proof.frames.solving import Solver, equilibrium

LONGEST_CHAIN, REFINEMENTS, MOST_SPREADS = 16, 4, 30
# Entries of a scaled vector below this share of its largest are first taken for rounding.
FAINT = 1e-9
# Most drifts are round numbers, which this many bits recover exactly.
ROUND_BITS = 24
# An algebraic variable is a reference only if no state is within this factor of it.
ALGEBRAIC_HANDICAP = 1e-6
# Up to this many states and outputs, a dense least-squares fit may hide the drift from them.
LARGEST_BLINDED = 1000
POWER_STEPS = 24


@dataclass(frozen=True)
class Drift:
    """The three arrays of a frame. Unless `is_whole`, something else also looked like a drift."""

    vectors: Sparse
    references: np.ndarray
    chain: Sparse
    is_whole: bool

    @property
    def modes(self) -> int:
        return len(self.references)

    def hidden_from(self, C: Sparse) -> "Drift":
        """The modes that no row of C sees, nor anything that they set moving."""
        is_seen = np.zeros(self.modes, bool)
        for mode in np.unique((pattern_of(C) @ pattern_of(self.vectors)).indices):
            v = self.vectors[:, [mode]].toarray()
            residual = multiply(exact(C), exact(v), 2).middle
            is_seen[mode] = np.any(misfits(C, v[:, 0], residual[:, 0]) > LARGEST_CHANGE)
        return self._without(is_seen)

    def blinded(self, A: Sparse, E: Sparse, C: Sparse, rest: int) -> "Drift":
        """Rounding in A tilts the drift, so that C may just see it. Share that out, if it helps."""
        if self.hidden_from(C).modes == self.modes or sum(C.shape) > LARGEST_BLINDED:
            return self
        V, N = self.vectors.toarray(), self.chain.toarray()
        terms, mass = sp.vstack([A, C], format="csr"), sp.vstack([E, 0 * C], format="csr")
        for mode, v in enumerate(V.T):
            reference = sp.eye_array(len(v), format="csr")[self.references[[mode]]]
            level = _Level(terms, mass, sp.csr_array(mass @ V @ N[:, [mode]]) @ reference, rest)
            free = np.setdiff1d(np.flatnonzero(v), self.references)
            weights = 1 / (abs(terms) @ abs(v)).clip(1e-300)
            M = weights[:, None] * (terms - rest * mass)[:, free].toarray() * v[free]
            better = v.copy()
            better[free] *= 1 - la.lstsq(M, weights * level.residual(v))[0]
            if level.misfits(better).max() <= LARGEST_CHANGE:
                v[:] = better
        return replace(self, vectors=sp.csr_array(V))

    def apart_from(self, drift: "Drift", E: Sparse) -> "Drift":
        """Of these conserved quantities, those that the drift leaves unchanged."""
        V, W = drift.vectors, self.vectors
        excess = abs(W.T @ E @ V) - LARGEST_CHANGE * abs(W.T) @ abs(E) @ abs(V)
        return self._without((excess > 0).sum(axis=1) > 0)

    def emptied(self) -> "Drift":
        return replace(self._without(np.ones(self.modes, bool)), is_whole=False)

    def _without(self, is_dropped: np.ndarray) -> "Drift":
        for _ in range(LONGEST_CHAIN):
            is_dropped = is_dropped | pattern_of(self.chain).T @ is_dropped
        kept = np.flatnonzero(~is_dropped)
        chain = self.chain[kept][:, kept]
        return Drift(self.vectors[:, kept], self.references[kept], chain, self.is_whole)


def find_drift(A: Sparse, E: Sparse, rest: int) -> Drift:
    count = A.shape[0]
    V, references, chain = sp.csr_array((count, 0)), np.zeros(0, int), sp.csr_array((0, 0))
    is_whole = True
    for _ in range(LONGEST_CHAIN if count else 0):
        is_free = np.isin(np.arange(count), references, invert=True)
        free, placing = sp.diags_array(is_free * 1.0), sp.eye_array(count, format="csr")[references]
        level = _Level(A @ free, E @ free, sp.csr_array(E @ V @ placing), rest)
        found, new, is_whole = level.null_vectors(is_free)
        if not len(new):
            break
        V = sp.hstack([V, free @ found], format="csr")
        chain = sp.hstack([chain, found[references]], format="csr")
        references = np.concatenate([references, new])
        chain.resize((len(references),) * 2)
    V.eliminate_zeros()
    return Drift(V, references, chain, is_whole)


def stands_apart(A: Sparse, E: Sparse, rest: int, drift: Drift) -> bool:
    """Whether making the drift exact moves its modes by far less than the distance to the next.

    In ill-conditioned coordinates a change in the last digit can bring any slow mode to rest.
    """
    V, N, at = drift.vectors, drift.chain, drift.references
    if not drift.modes:
        return True
    free = sp.diags_array(np.isin(np.arange(A.shape[0]), at, invert=True) * 1.0)
    placing = sp.eye_array(A.shape[0], format="csr")[at]
    solver = Solver.of(sp.csr_array((A - rest * E) @ free - E @ V @ placing))
    if solver is None:
        return True  # More is at rest, and the model will be marginal.
    moved = multiply(exact(E), exact(V), 2)
    parts = [multiply(exact(A), exact(V), 2), -multiply(moved, exact(N), 2), *[-moved] * rest]
    # To first order, the modes of the unchanged model are the eigenvalues of this.
    chain = N - sp.csr_array(solver.solve(sp.csr_array(add(*parts, depth=2).middle)))[at]
    movement = abs(chain).sum(axis=1).max()
    if N.nnz and drift.modes <= LARGEST_BLINDED:
        movement = abs(la.eigvals(chain.toarray())).max()
    x, growths = np.random.default_rng(0).standard_normal((A.shape[0], 1)), [1.0]
    for _ in range(POWER_STEPS):
        x = free @ solver.solve_dense(E @ (free @ x) / (growths[-1] or 1))
        growths.append(float(la.norm(x, check_finite=False)))
    return not movement * np.exp(np.mean(np.log(growths[POWER_STEPS // 2 :]))) > APART


def has_pole_at_rest(system: System, right: Drift, left: Drift) -> bool:
    """Whether the drift's part of the transfer function, CV (sI - N)^-1 (W'EV)^-1 W'B, stands
    clear of zero by far more than rounding.
    """
    V, W, N = right.vectors, left.vectors, right.chain
    if right.modes != left.modes:
        return False
    try:
        inverse = np.linalg.inv((W.T @ system.E @ V).toarray())
    except np.linalg.LinAlgError:
        return False
    noise = np.random.default_rng(0)
    w, y = (noise.uniform(0.5, 1, count) for count in (system.inputs, system.outputs))
    # Each port is weighed by its own terms, so that a faint one counts like the others.
    driven, seen = (
        (W.T @ system.B, abs(W.T) @ abs(system.B)),
        (system.C @ V, abs(system.C) @ abs(V)),
    )
    w, y = w / driven[1].sum(axis=0).clip(1e-300), y / seen[1].sum(axis=1).clip(1e-300)
    moved, size = inverse @ (driven[0] @ w), abs(inverse) @ (driven[1] @ w)
    for _ in range(LONGEST_CHAIN):
        if abs(y @ (seen[0] @ moved)) > CLEAR_SHARE * (y @ (seen[1] @ size)):
            return True
        moved, size = N @ moved, abs(N) @ size
    return False


def misfits(A: Sparse, v: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Each row's residual over its largest term: the change that it needs."""
    residual = abs(residual)
    largest = abs(A).multiply(abs(v)).max(axis=1).toarray() if A.nnz else np.zeros(A.shape[0])
    return np.divide(residual, largest, out=np.where(residual > 0, np.inf, 0), where=largest > 0)


@dataclass(frozen=True)
class _Level:
    """The matrix A - rest E - `moved`, in its parts. Only A may be changed to make it singular."""

    A: Sparse
    E: Sparse
    moved: Sparse
    rest: int

    def residual(self, v: np.ndarray) -> np.ndarray:
        parts = [self.A, -self.moved, *[-self.E] * self.rest]
        products = [multiply(exact(M), exact(v[:, None]), 2) for M in parts if M.nnz]
        return add(*products, depth=2).middle[:, 0] if products else np.zeros_like(v)

    def null_vectors(self, is_free: np.ndarray) -> tuple[Sparse, np.ndarray, bool]:
        """The vectors, their references, and whether every candidate proved to be one."""
        count, K = len(is_free), sp.csr_array(self.A - self.moved - self.rest * self.E)
        # A trace of E keeps the pattern regular, and so the scales finite.
        trace = self.rest or 2.0**-50 * _typical(self.A) / _typical(self.E)
        rows, columns = equilibrium(abs(self.A) + abs(self.moved) + trace * abs(self.E))
        K = scaled(K, rows, columns)
        found = kernels(K)
        is_state = pattern_of(self.E).sum(axis=0) > 0
        preference = is_free * np.where(is_state, 1, ALGEBRAIC_HANDICAP)
        chosen = [_pivots(each.columns, each.right, preference) for each in found]
        spare = [_pivots(each.rows, each.left, np.ones(count)) for each in found]
        pieces, references, is_whole = [sp.csr_array((count, 0))], [np.zeros(0, int)], True
        try:
            bordered = _Bordered.of(K, chosen, spare, found) if found else None
        except RuntimeError:
            bordered, is_whole = None, False
        # Groups do not touch, so one vector of each is refined at a time.
        for slot in range(max(map(len, chosen), default=0) if bordered else 0):
            assert bordered is not None
            groups = [
                (each, at[slot]) for each, at in zip(found, chosen, strict=True) if len(at) > slot
            ]
            owner = np.full(count, -1)
            for index, (each, _) in enumerate(groups):
                owner[each.columns] = index
            at = np.array([reference for _, reference in groups])
            v = self._cleaned(bordered.refined(self, at, rows, columns), columns, owner)
            failed = owner[self.misfits(v) > LARGEST_CHANGE]
            # A vector of algebraic variables alone is no mode: it shows a singular pencil.
            failed = np.append(
                failed, np.setdiff1d(range(len(at)), owner[(v != 0) & (is_state | ~is_free)])
            )
            passed = np.flatnonzero((v[at] != 0) & is_free[at] & ~np.isin(range(len(at)), failed))
            entries = np.flatnonzero((v != 0) & (owner >= 0))
            piece = sp.csr_array((v[entries], (entries, owner[entries])), (count, len(at)))
            pieces.append(piece[:, passed])
            references.append(at[passed])
            is_whole &= len(passed) == len(at)
        return sp.hstack(pieces, format="csr"), np.concatenate(references), is_whole

    def misfits(self, v: np.ndarray) -> np.ndarray:
        return misfits(self.A, v, self.residual(v))

    def _cleaned(self, v: np.ndarray, columns: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """For each group the best of: round numbers; few entries; all but those lost in noise."""
        largest = np.zeros(owner.max() + 2)
        np.maximum.at(largest, owner, abs(v / columns))
        is_strong = abs(v / columns) > FAINT * largest[owner]
        pattern = pattern_of(abs(self.A) + abs(self.moved) + self.rest * abs(self.E))
        fractions, exponents = np.frexp(v * is_strong)
        rounded = np.ldexp(np.rint(np.ldexp(fractions, ROUND_BITS)), exponents - ROUND_BITS)

        def mended(v: np.ndarray, target: np.ndarray) -> np.ndarray:
            """Move the entries of failing equations to the target, for as long as that helps."""
            for _ in range(MOST_SPREADS):
                touched = pattern.T @ (self.misfits(v) > LARGEST_CHANGE)
                if np.array_equal(v[touched], target[touched]):
                    break
                v = np.where(touched, target, v)
            return v

        quiet = mended(v, v * is_strong)
        best, least = v, np.full(len(largest), np.inf)
        for handicap, candidate in (
            (1, mended(rounded, quiet)),
            (2, mended(v * is_strong, quiet)),
            (64, quiet),
        ):
            worst = np.zeros(len(largest))
            np.maximum.at(worst, owner, self.misfits(candidate))
            worst = np.where(worst > LARGEST_CHANGE, np.inf, handicap * worst)
            best, least = (
                np.where((worst < least)[owner], candidate, best),
                np.minimum(worst, least),
            )
        return best


@dataclass(frozen=True)
class _Bordered:
    """Factors of the scaled matrix with each reference's column given over to a spare equation."""

    K: Sparse
    factors: sp.linalg.SuperLU
    references: np.ndarray
    left: Sparse

    @classmethod
    def of(
        cls, K: Sparse, chosen: list[np.ndarray], spare: list[np.ndarray], found: list[Kernel]
    ) -> "_Bordered":
        references, rows = np.concatenate(chosen), np.concatenate(spare)
        others = sp.diags_array(np.isin(np.arange(K.shape[0]), references, invert=True) * 1.0)
        slack = sp.csr_array((np.ones(len(rows)), (rows, references)), K.shape)
        members = sp.eye_array(K.shape[0], format="csr")[np.concatenate([x.rows for x in found])]
        left = members.T @ sp.block_diag([sp.csr_array(each.left) for each in found])
        return cls(K, splu(sp.csc_array(K @ others + slack)), references, sp.csr_array(left))

    def refined(
        self, level: _Level, references: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """The vector with ones at these references. What no vector can remove of the residual is
        spread over the equations by the size of their terms.
        """
        v = np.zeros(len(rows))
        v[references] = 1
        for step in range(REFINEMENTS):
            residual = rows * level.residual(v)
            if step:
                room = sp.diags_array((rows * (abs(level.A) @ abs(v))) ** 2) @ self.left
                gram = self.left.T @ room
                ridge = sp.diags_array(1e-12 * gram.diagonal() + (gram.diagonal() == 0))
                if (spreading := factor(gram + ridge)) is not None:
                    residual -= room @ spreading.solve(self.left.T @ residual)
            change = columns * self.factors.solve(residual)
            change[self.references] = 0
            v -= change
        return np.where(abs(v) > 64 * abs(change), v, 0)


def _pivots(indices: np.ndarray, basis: np.ndarray, preference: np.ndarray) -> np.ndarray:
    """As many indices as the basis has vectors, on which these are far from dependent."""
    order = la.qr(basis.T * preference[indices], mode="r", pivoting=True)[1]
    return indices[order[: basis.shape[1]]]


def _typical(M: Sparse) -> float:
    return float(np.exp2(np.median(np.log2(abs(M.data[M.data != 0]))))) if M.data.any() else 1.0
