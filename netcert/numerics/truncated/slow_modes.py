"""The slowest modes that the worst input leaves, on which Jacobi steps crawl or even diverge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from netcert.model import Sparse
from netcert.numerics.linear_algebra import factor

MOST_MODES, MOST_DENSE = 6, 120
ARNOLDI = {"ncv": 30, "maxiter": 30, "tol": 1e-3}
# Left and right vectors are paired if their poles agree to this share of the speed, and no mode
# with a larger condition number is used.
SAME_POLE, WORST_CONDITION = 0.003, 50.0
# A mode is slow if a Jacobi step leaves this much of it.
SLOW = 0.9


@dataclass(frozen=True)
class Mode:
    """Of a conjugate pair, one stands for both. The right vector has unit length."""

    frequency: float
    right: np.ndarray
    left: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.maximum(abs(self.right), abs(self.left) / np.linalg.norm(self.left))


class Loop(NamedTuple):
    """The pencil (A + push K, E)."""

    A: Sparse
    push: Sparse
    K: Sparse
    E: Sparse


def slow_modes(loop: Loop, speeds: np.ndarray) -> list[Mode]:
    """Those among the rightmost modes."""
    A, push, K, E = loop
    if not np.all(np.isfinite(K.data)) or (mass := factor(E)) is None:
        return []
    A_t, push_t, K_t = A.T, push.T, K.T
    forward = LinearOperator(A.shape, lambda x: mass.solve(A @ x + push @ (K @ x)), dtype=float)
    backward = LinearOperator(
        A.shape, lambda x: mass.solve(A_t @ x + K_t @ (push_t @ x), "T"), dtype=float
    )
    (poles, rights), (twins, lefts) = _rightmost(forward), _rightmost(backward)
    modes = []
    for pole, v in zip(poles, rights.T, strict=True) if len(twins) else ():
        speed, twin = abs(v) ** 2 @ speeds, np.argmin(abs(twins - pole))
        if abs(twins[twin] - pole) < SAME_POLE * speed and abs(1 + pole / speed) > SLOW:
            w = (lefts[:, twin] / (lefts[:, twin] @ (E @ v))).conj()
            if np.linalg.norm(E.T @ w) < WORST_CONDITION:
                modes.append(Mode(float(pole.imag), v, w))
    return modes


def _rightmost(operator: LinearOperator) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues in the upper half plane and their unit vectors; perhaps none."""
    order = operator.shape[0]
    try:
        if order <= MOST_DENSE:
            values, vectors = la.eig(operator @ np.eye(order))
        else:
            start = np.random.default_rng(0).standard_normal(order)
            values, vectors = eigs(operator, MOST_MODES, which="LR", v0=start, **ARNOLDI)
    except ArpackNoConvergence as partial:
        values, vectors = partial.eigenvalues, partial.eigenvectors
    except (ArpackError, ValueError):
        values, vectors = np.zeros(0), np.zeros((order, 0))
    kept = [each for each in np.argsort(-values.real) if values[each].imag >= 0][:MOST_MODES]
    return values[kept], vectors[:, kept]
