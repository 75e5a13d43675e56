"""Steps that solve for the slow modes directly.

Let F v = p E v and w^H F = p w^H E, with w^H E v = 1. Adding d w w^H to P moves the pole p by g d,
and v^H Ric(P) v by 2 Re(p) d + g d^2, where g is the squared reach of the inputs along w. So each
mode has a scalar Riccati equation, which also tells how much margin it can afford.
"""

import math

import numpy as np
import scipy.sparse as sp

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
        links = iterate.riccati.A[seeds].indices, iterate.A_transposed[seeds].indices
        near = self.near = np.unique(np.concatenate([seeds, *links]))
        speeds = iterate.speeds[near] / iterate.masses[near]
        self.modes = slow_modes(self._loop(), speeds) if near.size else []

    def settle(self) -> np.ndarray:
        """Solve for the modes, cutting the margins if need be. Returns the rows it disturbed."""
        iterate, near, margins = self.iterate, self.near, self.iterate.margins
        disturbed, self.lacking = [np.zeros(0, int)], []
        if not self.modes:
            return disturbed[0]
        A, push, K, E = self._loop()
        P = (iterate.settled[near] + iterate.recent[near])[:, near]
        Q = iterate.riccati.Q[near][:, near]
        for mode in self.modes:
            v, w = mode.right, mode.left
            if not (curvature := float(np.linalg.norm(push.T @ w)) ** 2) > 0:
                continue
            pole = np.vdot(w, A @ v + push @ (K @ v))
            Rv = A.T @ (P @ (E @ v)) + E.T @ (P @ (A @ v)) + Q @ v + K.T @ (K @ v)
            reach, own = pole.real**2 / curvature, np.vdot(v, Rv).real
            self.lacking += [mode] * bool(own > 2 * reach)
            price = max(SLACK_SHARE * (reach - own), REACH_SHARE * reach, self.narrowest / 4)
            if price < WORTH_CUTTING * (margins[near] @ abs(v) ** 2):
                margins[near] = _narrowed(margins[near], v, price)
            price, swing = margins[near] @ abs(v) ** 2, v @ (Rv + margins[near] * v)
            if max(abs(own + price), abs(swing)) > SETTLED * price or pole.real > 0:
                partner = _stride(pole.real, curvature, own + price) * w
                if mode.frequency:
                    partner = 2 * partner - swing / pole * w.conj()
                disturbed.append(_add_outer(iterate, near, partner, w.conj()))
        return np.concatenate(disturbed)

    def _loop(self) -> Loop:
        riccati, near = self.iterate.riccati, self.near
        push, K = self.iterate.feedback(self.iterate.pushes[near])
        return Loop(riccati.A[near][:, near], push, K[:, near], riccati.E[near][:, near])


def _add_outer(iterate: Iterate, near: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Add the entries that matter of the real part of xy', which is symmetric."""
    units = np.sqrt(2 * iterate.speeds[near] * iterate.masses[near] / iterate.margins[near])
    sizes = np.maximum(abs(x) * np.max(abs(y) * units), abs(y) * np.max(abs(x) * units)) * units
    kept = np.argsort(-sizes)[: min(np.sum(sizes > SMALL_ENTRY), MOST_WARM)]
    block = np.outer(x[kept], y[kept]).real
    block = (block + block.T) / 2
    i, j = np.nonzero(abs(block) * np.outer(units[kept], units[kept]) > SMALL_ENTRY)
    rows, shape = near[kept], iterate.recent.shape
    iterate.recent += compact(sp.csr_array((block[i, j], (rows[i], rows[j])), shape))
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
