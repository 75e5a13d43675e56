"""Sums and products of floating-point matrices that commit no rounding error.

Knuth's two-sum and Ozaki's splitting. docs/certificates.md shows why the products are exact.
"""

import numpy as np
import scipy.sparse as sp

from netcert.proof.bounds import Matrix

PRECISION = 53
# Stands for the exponent of zero: below that of any double, however it is scaled.
NO_EXPONENT = -(2**14)


def two_sum(X: Matrix, Y: Matrix) -> tuple[Matrix, Matrix]:
    """The rounded sum, and exactly what the rounding lost."""
    rounded = X + Y
    from_Y = rounded - X
    return rounded, (X - (rounded - from_Y)) + (Y - from_Y)


def leading_parts(X: Matrix, Y: Matrix, inner: np.ndarray) -> tuple[Matrix, Matrix]:
    """X and Y with so many low bits cleared that their product is exact in any order of summation.

    Any integers `inner` will do. Most bits survive if column k of X is of size 2^inner[k] and
    row k of Y of size 2^-inner[k].
    """
    terms = int(product_lengths(X, Y).max(initial=1))
    bits = (PRECISION - terms.bit_length()) // 2
    return _leading_bits(X, inner, bits), transposed(_leading_bits(transposed(Y), -inner, bits))


def product_lengths(X: Matrix, Y: Matrix) -> np.ndarray:
    """For each row of XY, a bound on the number of nonzero products in one entry."""
    in_rows = np.count_nonzero(X, axis=1) if isinstance(X, np.ndarray) else np.diff(X.indptr)
    in_columns = (
        np.count_nonzero(Y, axis=0) if isinstance(Y, np.ndarray) else np.bincount(Y.indices)
    )
    return np.minimum(in_rows, in_columns.max(initial=0))


def transposed(M: Matrix) -> Matrix:
    return M.T if isinstance(M, np.ndarray) else M.T.tocsr()


def _leading_bits(M: Matrix, scales: np.ndarray, bits: int) -> Matrix:
    """Cut entry (i, k) to an integer below 2^bits times 2^(scales[k] + a constant of row i)."""
    if isinstance(M, np.ndarray):
        top = (_exponents(M) - scales).max(axis=1, keepdims=True, initial=NO_EXPONENT)
        return _truncated(M, top + scales - bits)
    rows = np.repeat(np.arange(M.shape[0]), np.diff(M.indptr))
    top = np.full(M.shape[0], NO_EXPONENT, dtype=np.int32)
    np.maximum.at(top, rows, _exponents(M.data) - scales[M.indices])
    data = _truncated(M.data, top[rows] + scales[M.indices] - bits)
    return sp.csr_array((data, M.indices.copy(), M.indptr.copy()), shape=M.shape)


def _exponents(values: np.ndarray) -> np.ndarray:
    return np.where(values == 0, NO_EXPONENT, np.frexp(values)[1])


def _truncated(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return np.ldexp(np.trunc(np.ldexp(values, -exponents)), exponents)
