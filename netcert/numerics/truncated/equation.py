"""The Lyapunov equation L(P) + Q = 0, imposed only on the entries that P may have."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lgmres, norm

from netcert import costs
from netcert.machine import memory_limit
from netcert.model import Sparse, System
from netcert.numerics.linear_algebra import heed, is_identity
from netcert.numerics.lyapunov import apply_factors, lyapunov_factors
from netcert.proof.factor import compact

# Jacobi steps need the fewest vectors. They go on while so many of them leave at most this share.
JACOBI_STEPS, JACOBI_PROGRESS = 4, 0.5
# BiCGSTAB needs less memory than LGMRES, but breaks down at once where A has zeros on its diagonal.
CYCLE_LENGTH, CARRIED_OVER, MOST_CYCLES = 10, 2, 25


@dataclass
class Equation:
    """Matrices on the pattern are held as the vectors of their entries, in the pattern's order."""

    W_transposed: Sparse
    U_transposed: Sparse
    pattern: Sparse
    deadline: float
    products: int = 0


def equation_on(system: System, pattern: Sparse, deadline: float) -> Equation:
    """The equation on a symmetric pattern with sorted indices."""
    factors = lyapunov_factors(system.A, system.E, system.dt)
    U_transposed, W_transposed = (compact(each.T.tocsr()) for each in factors)
    return Equation(W_transposed, U_transposed, compact(pattern), deadline)


def solve(equation: Equation, Q: Sparse, start: Sparse | None, tolerance: float) -> Sparse | None:
    """The symmetric solution; None if none is found. Raises TimeoutError when late."""
    from netcert.numerics.truncated.kernel import add_transpose

    def apply(x: np.ndarray) -> np.ndarray:
        if not np.isfinite(x.sum()):
            raise FloatingPointError
        return _apply(equation, x / scales)

    pattern, scales = equation.pattern, _scales(equation)
    entries = np.zeros(pattern.nnz)
    if start is not None:
        _add(start, 1.0, pattern, entries)
    if not _jacobi(equation, Q, entries, scales, tolerance):
        if (costs.TRUNCATED_BYTES + costs.KRYLOV_BYTES) * pattern.nnz > memory_limit():
            return None
        entries, failed = lgmres(
            LinearOperator((pattern.nnz, pattern.nnz), apply, dtype=float),
            _add(Q, -1.0, pattern, np.zeros(pattern.nnz)),
            entries * scales,
            rtol=tolerance,
            maxiter=MOST_CYCLES,
            inner_m=CYCLE_LENGTH,
            outer_k=CARRIED_OVER,
        )
        if failed:
            return None
        entries /= scales
    add_transpose(_rows(pattern, entries), 0.5)
    return sp.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def plus(P: Sparse, factor: float, Y: Sparse) -> Sparse:
    """P + factor Y, for a Y within the pattern of P. It shares P's indices."""
    return sp.csr_array((_add(Y, factor, P, P.data.copy()), P.indices, P.indptr), shape=P.shape)


def residual(equation: Equation, P: Sparse, Q: Sparse) -> Sparse:
    """L(P) + Q, with the entries that fall outside the pattern."""
    return compact(Q) + apply_factors(equation.W_transposed.T, equation.U_transposed.T, P)


def residual_sums(equation: Equation, P: Sparse, Q: Sparse) -> np.ndarray:
    """The row sums of |L(P) + Q|, for a P with sorted indices. If U = I it is never formed."""
    from netcert.numerics.truncated.kernel import row_sums

    W_t, U_t, sums = equation.W_transposed, equation.U_transposed, np.empty(P.shape[0])
    if not is_identity(U_t):
        return abs(residual(equation, P, Q)).sum(axis=1)
    # The rows of the products are W'P, PW and QU.
    factors = (W_t, compact(P)), (compact(P), W_t.T.tocsr()), (compact(Q), U_t)
    row_sums(tuple((_rows(X, X.data), _rows(Y, Y.data)) for X, Y in factors), sums)
    return sums


def _jacobi(
    equation: Equation, Q: Sparse, entries: np.ndarray, scales: np.ndarray, tolerance: float
) -> bool:
    """Improve `entries` by steps of least residual while that is quick. True if it is enough."""
    from netcert.numerics.truncated.kernel import descend

    left, effect = _add(Q, 1.0, equation.pattern, np.zeros(len(entries))), np.empty(len(entries))
    enough = tolerance * np.linalg.norm(left)
    if entries.any():
        left += _apply(equation, entries, effect)
    sizes, step = [np.linalg.norm(left)], left / scales
    while not sizes[-1] <= enough:
        earlier = sizes[-1 - JACOBI_STEPS] if len(sizes) > JACOBI_STEPS else np.inf
        if not sizes[-1] < JACOBI_PROGRESS * earlier:
            return False
        sizes.append(descend(entries, left, step, _apply(equation, step, effect), scales))
    return True


def _scales(equation: Equation) -> np.ndarray:
    """Roughly the size of L's effect on each entry."""
    from netcert.numerics.truncated.kernel import add_transpose

    pattern = equation.pattern
    half = np.repeat(norm(equation.W_transposed, axis=1), np.diff(pattern.indptr))
    half *= norm(equation.U_transposed, axis=1)[pattern.indices]
    add_transpose(_rows(pattern, half), 1.0)
    return half


def _apply(equation: Equation, entries: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    from netcert.numerics.truncated.kernel import add_transpose, masked_product

    heed(equation.deadline)
    equation.products += 1
    W, U, pattern = equation.W_transposed, equation.U_transposed, equation.pattern
    out = np.empty_like(entries) if out is None else out
    masked_product(_rows(W, W.data), _rows(pattern, entries), _rows(U, U.data), out)
    add_transpose(_rows(pattern, out), 1.0)
    return out


def _add(M: Sparse, factor: float, pattern: Sparse, entries: np.ndarray) -> np.ndarray:
    from netcert.numerics.truncated.kernel import add_entries

    M = compact(M)
    add_entries(_rows(M, M.data), factor, _rows(pattern, entries))
    return entries


def _rows(M: Sparse, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unsigned indices spare the kernel a test for negative ones."""
    parts = M.indptr.view(np.uint32), M.indices.view(np.uint32), values
    # A read-only array would be another type, and compile the kernel again.
    starts, columns, values = (each if each.flags.writeable else each.copy() for each in parts)
    return starts, columns, values
