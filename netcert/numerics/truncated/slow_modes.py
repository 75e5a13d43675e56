"""The slowest modes that the worst input leaves, on which Jacobi steps crawl or even diverge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import (
    ArpackError,
    ArpackNoConvergence,
    LinearOperator,
    aslinearoperator,
    eigs,
)

from netcert.model import Sparse
from netcert.numerics.linear_algebra import factor

MOST_MODES, MOST_DENSE, ACCURACY = 6, 120, 1e-3
ARNOLDI = {"ncv": 30, "maxiter": 30}
# Left and right vectors are paired if their poles agree to this share of the speed, and no mode
# with a larger condition number is used.
SAME_POLE, WORST_CONDITION = 0.003, 50.0
# A mode is slow if a Jacobi step leaves this much of it.
SLOW = 0.9


@dataclass(frozen=True)
class Mode:
    """Of a conjugate pair, one stands for both. The right vector has unit length."""

    frequency: float
    oscillates: bool
    is_excited: bool  # it turns so fast that Jacobi steps hardly damp it
    right: np.ndarray
    left: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.maximum(abs(self.right), abs(self.left) / np.linalg.norm(self.left))


class Loop(NamedTuple):
    """The pencil (W + push K, E). In discrete time its poles are z - 1."""

    W: Sparse
    push: Sparse
    K: Sparse
    E: Sparse
    dt: float | None


def slow_modes(loop: Loop, speeds: np.ndarray) -> list[Mode]:
    """Those among the few that last longest."""
    W, push, K, E, dt = loop
    if not np.all(np.isfinite(K.data)) or (mass := factor(E)) is None:
        return []
    W_t, push_t, K_t = W.T, push.T, K.T
    forward = LinearOperator(W.shape, lambda x: mass.solve(W @ x + push @ (K @ x)), dtype=float)
    backward = LinearOperator(
        W.shape, lambda x: mass.solve(W_t @ x + K_t @ (push_t @ x), "T"), dtype=float
    )
    (poles, rights), (twins, lefts) = (_slowest(each, dt, speeds) for each in (forward, backward))
    modes = []
    for pole, v in zip(poles, rights.T, strict=True) if len(twins) else ():
        speed, twin = abs(v) ** 2 @ speeds, np.argmin(abs(twins - pole))
        if abs(twins[twin] - pole) < SAME_POLE * speed and abs(1 + pole / speed) > SLOW:
            w = (lefts[:, twin] / (lefts[:, twin] @ (E @ v))).conj()
            if np.linalg.norm(E.T @ w) < WORST_CONDITION and np.any(push_t @ w):
                frequency = pole.imag if dt is None else np.angle(1 + pole) / dt
                overshoot = abs(pole) ** 2 * (1 / speed - (dt is not None) / 2)
                is_excited = overshoot > abs(pole.real)
                modes.append(Mode(float(frequency), bool(pole.imag), bool(is_excited), v, w))
    return modes


def _slowest(
    operator: LinearOperator, dt: float | None, speeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues in the upper half plane and their unit vectors; perhaps none."""
    order, which, accuracy = operator.shape[0], "LR", ACCURACY
    if dt is not None:
        operator += aslinearoperator(sp.eye_array(order))
        which, accuracy = "LM", ACCURACY * (1 - SLOW) * speeds.mean()
    try:
        if order <= MOST_DENSE:
            values, vectors = la.eig(operator @ np.eye(order))
        else:
            start = np.random.default_rng(0).standard_normal(order)
            values, vectors = eigs(
                operator, MOST_MODES, which=which, v0=start, tol=accuracy, **ARNOLDI
            )
    except ArpackNoConvergence as partial:
        values, vectors = partial.eigenvalues, partial.eigenvectors
    except (ArpackError, ValueError):
        values, vectors = np.zeros(0), np.zeros((order, 0))
    lasting, values = (values.real, values) if dt is None else (abs(values), values - 1)
    kept = [each for each in np.argsort(-lasting) if values[each].imag >= 0][:MOST_MODES]
    return values[kept], vectors[:, kept]
