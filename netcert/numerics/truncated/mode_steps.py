"""Steps that solve for the slow modes directly.

Let Fv = pEv and w^H F = p w^H E, with w^H E v = 1. Adding d w w^H to P moves v^H Ric(P) v by
2rd + gd^2, where r = Re(p) and g is the squared reach of the inputs along w. So each mode has a
scalar Riccati equation, which also tells how much margin it can afford. Adding d conj(w) w^H moves
v' Ric(P) v by 2sd, with s = p. In discrete time, r gains |p|^2 / 2 and s gains p^2 / 2.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse
from netcert.numerics.truncated.inequality import Iterate
from netcert.numerics.truncated.slow_modes import Loop, Mode, slow_modes
from netcert.proof.factor import compact

# Modes are sought around so many warm states, and those that carried this much of an earlier mode.
MOST_WARM, CARRIES = 1500, 0.02
# The margins may use this share of a mode's slack or, while that is uncertain, of its reach.
SLACK_SHARE, REACH_SHARE = 0.6, 0.15
# A margin is cut only to below this share, and a mode is settled within that share of its margin.
WORTH_CUTTING, SETTLED = 0.7, 0.15
# In units of the margins: entries of a mode's step that are left out, and that make their row due.
SMALL_ENTRY, DISTURBING = 0.02, 0.2


class ModeSteps:
    """The slow modes on the states `near`. Those `lacking` had no solution at the last step."""

    def __init__(self, iterate: Iterate, narrowest: float) -> None:
        self.iterate, self.narrowest = iterate, narrowest
        self.near, self.modes, self.lacking = np.zeros(0, int), list[Mode](), list[Mode]()

    def find(self, warm: np.ndarray) -> None:
        """Look on and around the first of these states, and around those of the last modes."""
        iterate, carriers = self.iterate, (self.near[mode.sizes > CARRIES] for mode in self.modes)
        seeds = np.concatenate([warm[:MOST_WARM], *carriers])
        links = iterate.riccati.W[seeds].indices, iterate.W_transposed[seeds].indices
        near = self.near = np.unique(np.concatenate([seeds, *links]))
        W, E = (M[near][:, near] for M in (iterate.riccati.W, iterate.riccati.E))
        loop = Loop(W, *iterate.feedback(near), E, iterate.riccati.dt)
        self.modes = slow_modes(loop, iterate.rates[near]) if near.size else []

    def settle(self) -> np.ndarray:
        """Solve for the modes, cutting the margins if need be. Returns the rows it disturbed."""
        iterate, near, margins = self.iterate, self.near, self.iterate.margins
        disturbed, self.lacking = [np.zeros(0, int)], []
        equations = _equations(iterate, near, self.modes) if self.modes else []
        for mode, (rate, turn, curvature, own, swing) in zip(self.modes, equations, strict=True):
            if not curvature > 0:
                continue
            v, w, reach = mode.right, mode.left, rate**2 / curvature
            self.lacking += [mode] * bool(own > 2 * reach)
            price = max(SLACK_SHARE * (reach - own), REACH_SHARE * reach, self.narrowest / 4)
            if price < WORTH_CUTTING * (margins[near] @ abs(v) ** 2):
                margins[near] = _narrowed(margins[near], v, price)
            price, swing = margins[near] @ abs(v) ** 2, swing + margins[near] @ v**2
            if max(abs(own + price), abs(swing)) > SETTLED * price or rate > 0:
                partner = _stride(rate, curvature, own + price) * w
                if mode.oscillates:
                    partner = 2 * partner - swing / turn * w.conj()
                disturbed.append(_add_outer(iterate, near, partner, w.conj()))
        return np.concatenate(disturbed)


def _equations(iterate: Iterate, near: np.ndarray, modes: list[Mode]) -> Iterable[tuple]:
    """For each mode: r, s, g, v^H Ric(P) v and v' Ric(P) v."""
    riccati = iterate.riccati
    v, w = (np.column_stack(each) for each in zip(*((m.right, m.left) for m in modes), strict=True))
    Wv, Ev = _spread(iterate.W_transposed, near, v), _spread(iterate.E_transposed, near, v)

    def P_times(x: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(x.any(axis=1))
        return _spread(iterate.settled, rows, x[rows]) + _spread(iterate.recent, rows, x[rows])

    PEv = P_times(Ev)
    PVv = P_times(Ev + Wv) if iterate.is_sampled else PEv
    Gv = riccati.inputs @ PVv + _spread(iterate.passed_transposed, near, v)
    Qv, reach = _spread(riccati.Q, near, v)[near], _spread(iterate.pushes, near, w)
    Kv, dot = iterate.amplified(Gv), partial(np.einsum, "ij,ij->j")
    poles = dot(w.conj(), Wv[near]) + dot(reach.conj(), Kv)
    return zip(
        poles.real + iterate.is_sampled * abs(poles) ** 2 / 2,
        poles + iterate.is_sampled * poles**2 / 2,
        dot(reach.conj(), iterate.amplified(reach)).real,
        (dot(Wv.conj(), PEv + PVv) + dot(v.conj(), Qv) + dot(Gv.conj(), Kv)).real,
        dot(Wv, PEv + PVv) + dot(v, Qv) + dot(Gv, Kv),
        strict=True,
    )


def _spread(M: Sparse, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
    """M[rows]' x. SciPy would make a complex copy of the matrix."""
    return (M[rows].T @ np.ascontiguousarray(x, complex).view(float)).view(complex)


def _add_outer(iterate: Iterate, near: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Add the entries that matter of the real part of xy', which is symmetric."""
    units = np.sqrt(2 * iterate.speeds[near] * iterate.masses[near] / iterate.margins[near])
    sizes = np.maximum(abs(x) * np.max(abs(y) * units), abs(y) * np.max(abs(x) * units)) * units
    kept = np.argsort(-sizes)[: min(np.sum(sizes > SMALL_ENTRY), MOST_WARM)]
    block = np.outer(x[kept], y[kept]).real
    block = (block + block.T) / 2
    i, j = np.nonzero(abs(block) * np.outer(units[kept], units[kept]) > SMALL_ENTRY)
    rows, shape = near[kept], iterate.recent.shape
    iterate.add(compact(sp.csr_array((block[i, j], (rows[i], rows[j])), shape)))
    return rows[sizes[kept] > DISTURBING]


def _stride(rate: float, curvature: float, residual: float) -> float:
    """The d of the stabilising root, but none that brings the pole over halfway to the axis."""
    root = math.sqrt(max(rate * rate - curvature * residual, 0.0))
    return (-max(root, abs(rate) / 2) - rate) / curvature


def _narrowed(margins: np.ndarray, v: np.ndarray, price: float) -> np.ndarray:
    """Margins that cost at most about this along v, and are cut most where v is large."""
    sizes = np.maximum(abs(v), 1e-100)
    cap = price / sizes.sum()
    for _ in range(8):
        cap *= price / (np.minimum(margins, cap / sizes) @ sizes**2)
    return np.minimum(margins, cap / sizes)
