"""Jacobi steps on the largest entries of the residual, and how many a state takes to settle."""

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse
from netcert.numerics.linear_algebra import heed, row_indices
from netcert.numerics.truncated.inequality import Iterate, used_columns

# A step leaves out the entries below this share of the row's typical entry.
DROPPED = 0.25
PANEL_ENTRIES = 2**17
# A state's life is the steps in which so many random starts fade to this size, if none has grown.
PROBES, FADED, GROWN = 4, 0.03, 8.0
# The widest margin is for the life of this share of the states without inputs. Jacobi steps do not
# suit a model where that is longer than the last number.
TYPICAL_SHARE, SHORTEST_TYPICAL, LONGEST_TYPICAL = 0.85, 6, 30


def jacobi_step(
    iterate: Iterate, rows: np.ndarray, tolerances: np.ndarray, deadline: float
) -> tuple[Sparse, np.ndarray, int]:
    """The step, the lengths of the rows' residuals in units of the margins, and their entries."""
    speeds, masses, units = iterate.speeds, iterate.masses, 1 / np.sqrt(iterate.margins)
    entries = (iterate.settled.nnz + iterate.riccati.W.nnz) * len(rows) // len(units)
    pieces, lengths, work = [], [], 0
    for panel in np.array_split(rows, min(1 + entries // PANEL_ENTRIES, len(rows))):
        heed(deadline)
        R = iterate.residual(panel)
        local, sizes = row_indices(R), np.abs(R.data) * units[R.indices]
        squares, sums = (np.bincount(local, each, len(panel)) for each in (sizes**2, sizes))
        lengths.append(np.sqrt(squares) * units[panel])
        moves = lengths[-1] > tolerances[panel]
        least = np.divide(DROPPED * squares, sums, np.full(len(panel), np.inf), where=moves)
        kept = np.flatnonzero(sizes > least[local])
        i, j = panel[local[kept]].astype(R.indices.dtype), R.indices[kept]
        scales = speeds[i] * masses[j] + masses[i] * speeds[j]
        pieces.append((R.data[kept] / scales, i, j))
        work += R.nnz
    values, i, j = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    # An entry that both its row and its column have chosen must count once.
    marked = sp.csr_array((values + 1j, (i, j)), shape=iterate.settled.shape)
    marked = marked + marked.T
    step = (marked.data.real / marked.data.imag, marked.indices, marked.indptr)
    return sp.csr_array(step, shape=marked.shape), np.concatenate(lengths), work


def typical_life(iterate: Iterate, x: np.ndarray) -> int | None:
    """The steps in which most of a random start fades; None if Jacobi steps do not suit."""
    life = None
    for step in range(1, LONGEST_TYPICAL + 1):
        x = x + (iterate.riccati.W @ x) / iterate.speeds
        if life is None and np.mean(np.abs(x) < FADED) >= TYPICAL_SHARE:
            life = max(step, SHORTEST_TYPICAL)
        if life and np.abs(x).max() < 1:
            return life
    return life if np.abs(x).max() < GROWN else None


def lifetimes(
    iterate: Iterate, near: np.ndarray, x: np.ndarray, longest: int, deadline: float
) -> np.ndarray:
    """For how many steps the worst input keeps each of these states moving, from x."""
    lives, alive = np.zeros(len(near), int), np.arange(len(near))
    push, K = iterate.feedback(near)
    W = iterate.riccati.W[near][:, near]
    for step in range(1, longest + 1):
        heed(deadline)
        x = x + (W @ x + push @ (K @ x)) / iterate.speeds[near[alive], None]
        sizes = np.einsum("ij,ij->i", x, x)
        lives[alive[sizes > FADED**2]] = step
        if not np.any(sizes > FADED**2):
            break
        if 2 * len(kept := np.flatnonzero(sizes > (FADED / 4) ** 2)) < len(alive):
            used, push = used_columns(push[kept])
            alive, x, W, K = alive[kept], x[kept], W[kept][:, kept], K[used][:, kept]
    return lives
