"""The Lyapunov equation L(P) + W = 0, imposed only on the entries that P may have.

In both kinds of time L(P) = X'PY + Y'PX: X = A and Y = E, or X = A - E and Y = (A + E) / 2.
"""

import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lgmres, norm

from netcert.analysis.linear_algebra import row_indices
from netcert.model import Sparse, System
from netcert.proof.factor import compact

# BiCGSTAB needs less memory, but breaks down at once where A has zeros on its diagonal.
CYCLE_LENGTH, CARRIED_OVER, MOST_CYCLES = 10, 2, 25


@dataclass
class Equation:
    """Matrices on the pattern are held as the vectors of their entries, in the pattern's order."""

    X_transposed: Sparse
    Y_transposed: Sparse
    pattern: Sparse
    mirror: np.ndarray  # where the transpose of each entry is
    scales: np.ndarray  # roughly the size of L's effect on each entry
    deadline: float
    products: int = 0


def factors_of(system: System) -> tuple[Sparse, Sparse]:
    """X' and Y'."""
    A, E = system.A, system.E
    X, Y = (A, E) if system.dt is None else (A - E, (A + E) / 2)
    return compact(X.T.tocsr()), compact(Y.T.tocsr())


def equation_on(system: System, pattern: Sparse, deadline: float) -> Equation:
    """The equation on a symmetric pattern with sorted indices."""
    (X_transposed, Y_transposed), pattern = factors_of(system), compact(pattern)
    numbered = sp.csr_array((np.arange(pattern.nnz), pattern.indices, pattern.indptr))
    mirror = numbered.T.tocsr().data
    half = norm(X_transposed, axis=1)[row_indices(pattern)]
    half *= norm(Y_transposed, axis=1)[pattern.indices]
    return Equation(X_transposed, Y_transposed, pattern, mirror, half + half[mirror], deadline)


def solve(equation: Equation, W: Sparse, start: Sparse | None, tolerance: float) -> Sparse | None:
    """The symmetric solution by LGMRES; None if that fails. Raises TimeoutError when late."""
    pattern, scales = equation.pattern, equation.scales
    wanted = -_entries(W, pattern)
    operator = LinearOperator(
        (pattern.nnz,) * 2, lambda entries: _apply(equation, entries / scales), dtype=float
    )
    entries, failed = lgmres(
        operator,
        wanted,
        None if start is None else _entries(start, pattern) * scales,
        rtol=tolerance,
        maxiter=MOST_CYCLES,
        inner_m=CYCLE_LENGTH,
        outer_k=CARRIED_OVER,
    )
    if failed:
        return None
    entries /= scales
    entries = (entries + entries[equation.mirror]) / 2
    return sp.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def residual(equation: Equation, P: Sparse, W: Sparse) -> Sparse:
    """L(P) + W, with the entries that fall outside the pattern."""
    half = equation.X_transposed @ P @ equation.Y_transposed.T
    return half + half.T + compact(W)


def _apply(equation: Equation, entries: np.ndarray) -> np.ndarray:
    from netcert.analysis.gramian.kernel import masked_product

    if time.monotonic() > equation.deadline:
        raise TimeoutError
    if not np.isfinite(entries.sum()):
        raise FloatingPointError
    equation.products += 1
    X, Y = equation.X_transposed, equation.Y_transposed
    half = np.empty_like(entries)
    masked_product(_rows(X, X.data), _rows(equation.pattern, entries), _rows(Y, Y.data), half)
    half += half[equation.mirror]
    return half


def _rows(M: Sparse, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unsigned indices spare the kernel a test for negative ones."""
    return M.indptr.view(np.uint32), M.indices.view(np.uint32), values


def _entries(M: Sparse, pattern: Sparse) -> np.ndarray:
    # The imaginary ones keep SciPy from dropping the pattern's zeros.
    filled = M.multiply(pattern) + 1j * pattern
    return filled.sorted_indices().data.real.copy()
