"""Steps that solve for the slow modes directly.

Let Fv = pEv and u^H F = p u^H E, with u^H E v = 1. Adding d u u^H to P moves v^H Ric(P) v by
2rd + gd^2, where g is the squared reach of the inputs along u, and r is Re(p), plus |p|^2 / 2 in
discrete time. So each mode has a scalar Riccati equation, which tells what margin it can afford.
The rest of Ric(P) v is cancelled by a term x u^H, which takes steps on a vector, not on a matrix.
"""

import numpy as np
import scipy.sparse as sp

from netcert.numerics.truncated.inequality import Iterate
from netcert.numerics.truncated.series import inverse_times
from netcert.numerics.truncated.slow_modes import Loop, Mode, slow_modes
from netcert.proof.factor import compact

# Modes are sought around so many warm states, and those that carried this much of an earlier mode.
MOST_WARM, CARRIES = 1500, 0.02
# The margins may use this share of a mode's slack or, while that is uncertain, of its reach.
SLACK_SHARE, REACH_SHARE = 0.6, 0.15
# A margin is cut only to below this share.
WORTH_CUTTING = 0.7
# Modes whose residuals are this short, in units of the margins, are left alone.
SETTLED = 0.3
VECTOR_STEPS = 16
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
        self.loop = Loop(W, *iterate.feedback(near), E, iterate.riccati.dt)
        self.modes = slow_modes(self.loop, iterate.rates[near]) if near.size else []

    def settle(self, is_fresh: bool) -> np.ndarray:
        """Solve for the modes, cutting the margins if need be. Returns the rows it disturbed."""
        iterate, near, modes, self.lacking = self.iterate, self.near, self.modes, []
        if not modes:
            return np.zeros(0, int)
        V, U = np.stack([(mode.right, mode.left) for mode in modes], axis=-1, dtype=complex)
        padded = np.zeros((len(iterate.margins), len(modes)), complex)
        padded[near] = V
        RV, FV = (each[near].view(complex) for each in iterate.ric_times(padded.view(float)))
        poles, pushes = _dots(U, FV), iterate.pushes[near].T @ U
        rates = poles.real + iterate.is_sampled * abs(poles) ** 2 / 2
        curvatures = _dots(pushes, inverse_times(iterate.N, pushes)).real
        cut = self._afford(rates**2 / curvatures, _dots(V, RV).real)
        RV += iterate.margins[near, None] * V
        units = np.sqrt(iterate.margins[near, None])
        lengths = np.linalg.norm(RV / units, axis=0) / np.linalg.norm(V * units, axis=0)
        if lengths.max() < SETTLED and rates.max() < 0:
            return cut
        strides = _strides(rates, curvatures, _dots(V, RV).real)
        # The other terms must suit the poles that these strides lead to.
        is_exact = is_fresh and rates.max() < 0 and not self.lacking
        X = self._partners(V, U, RV, poles + curvatures * strides, strides, is_exact)
        return np.append(cut, _add_outer(iterate, near, X, U))

    def _partners(
        self,
        V: np.ndarray,
        U: np.ndarray,
        RV: np.ndarray,
        poles: np.ndarray,
        strides: np.ndarray,
        is_exact: bool,
    ) -> np.ndarray:
        """The step is the symmetric part of Re(X U^H). Inexact modes are not parted from others."""
        is_pair = np.array([mode.oscillates for mode in self.modes])
        V, U, both = (np.append(M, M[..., is_pair].conj(), -1) for M in (V, U, poles))
        opposite = both.conj()[:, None]
        Z = -V.conj().T @ RV / (opposite + poles + self.iterate.is_sampled * opposite * poles)
        np.fill_diagonal(Z, strides)
        if is_exact:
            return (1 + is_pair) * (U @ Z + 2 * self._beyond(V, U, RV, poles))
        return (1 + is_pair) * (U @ (Z * ((opposite == poles) | (opposite == poles.conj()))))

    def _afford(self, reaches: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Cut the margins to what the modes afford, and return those rows. A reach is r^2 / g."""
        margins = before = self.iterate.margins[self.near]
        for mode, reach, own in zip(self.modes, reaches, residuals, strict=True):
            self.lacking += [mode] * bool(own > 2 * reach)
            price = max(SLACK_SHARE * (reach - own), REACH_SHARE * reach, self.narrowest / 4)
            if price < WORTH_CUTTING * (margins @ abs(mode.right) ** 2):
                margins = _narrowed(margins, mode.right, price)
        self.iterate.margins[self.near] = margins
        return self.near[margins < WORTH_CUTTING * before]

    def _beyond(
        self, V: np.ndarray, U: np.ndarray, RV: np.ndarray, poles: np.ndarray
    ) -> np.ndarray:
        """For each mode, the x that cancels the part of its residual outside the slow modes."""
        iterate, (W, push, K, E, _) = self.iterate, self.loop
        scales = iterate.speeds[self.near, None] + iterate.masses[self.near, None] * abs(poles)
        rest, X = RV - E.T @ (U @ (V.conj().T @ RV)), np.zeros_like(RV)
        for _ in range(VECTOR_STEPS):
            FX = (W.T @ X.view(float) + K.T @ (push.T @ X.view(float))).view(complex)
            X = X + (rest + FX * (1 + iterate.is_sampled * poles) + poles * (E.T @ X)) / scales
            X -= U @ (V.conj().T @ (E.T @ X))
        return X


def _dots(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return np.sum(X.conj() * Y, axis=0)


def _add_outer(iterate: Iterate, near: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Add the entries that matter of the symmetric part of Re(x y^H)."""
    units = np.sqrt(2 * iterate.speeds[near] * iterate.masses[near] / iterate.margins[near])
    a, b = abs(x) * units[:, None], abs(y) * units[:, None]
    sizes = np.maximum(a @ b.max(axis=0), b @ a.max(axis=0))
    kept = np.argsort(-sizes)[: min(np.sum(sizes > SMALL_ENTRY), MOST_WARM)]
    block = x[kept].view(float) @ y[kept].view(float).T
    block = (block + block.T) / 2
    i, j = np.nonzero(abs(block) * np.outer(units[kept], units[kept]) > SMALL_ENTRY)
    rows, shape = near[kept], iterate.recent.shape
    iterate.add(compact(sp.csr_array((block[i, j], (rows[i], rows[j])), shape)))
    return rows[sizes[kept] > DISTURBING]


def _strides(rates: np.ndarray, curvatures: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The d of the stabilising root, but none that brings the pole over halfway to the axis."""
    roots = np.sqrt(np.maximum(rates**2 - curvatures * residuals, rates**2 / 4))
    return -(roots + rates) / curvatures


def _narrowed(margins: np.ndarray, v: np.ndarray, price: float) -> np.ndarray:
    """Margins that cost at most about this along v, and are cut most where v is large."""
    sizes = np.maximum(abs(v), 1e-100)
    cap = price / sizes.sum()
    for _ in range(8):
        cap *= price / (np.minimum(margins, cap / sizes) @ sizes**2)
    return np.minimum(margins, cap / sizes)
