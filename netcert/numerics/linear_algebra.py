"""Small helpers on sparse matrices, and their factorisations."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, SuperLU, onenormest, splu

from netcert.model import Partition, Sparse, pattern_of
from netcert.model.ordering import hubs
from netcert.numerics.tolerances import SINGULAR_CONDITION
from netcert.proof.factor import ALWAYS_DENSE, is_dense

Exponents: TypeAlias = np.ndarray | int
SYMMETRIC = {"SymmetricMode": True}
# From so many rows, a diagonal entry is the pivot if it has this share of its column's largest.
WORTH_ORDERING, DIAGONAL_PIVOT = 2000, 0.01


def heed(deadline: float) -> None:
    """Long loops call this, with a time on the clock of `time.monotonic`."""
    if time.monotonic() > deadline:
        raise TimeoutError


def is_full(matrix: Sparse) -> bool:
    """Whether a square matrix is so large and so full that dense arithmetic is far quicker."""
    return matrix.shape[0] > ALWAYS_DENSE and is_dense(matrix.nnz, matrix.shape[0])


def operand(matrix: Sparse) -> Sparse | np.ndarray:
    return matrix.toarray() if is_full(matrix) else matrix


def stored(matrix: np.ndarray) -> Sparse:
    """The same matrix, far sooner than SciPy gives it by way of coordinates."""
    kept, index = matrix != 0, sp.get_index_dtype(maxval=matrix.size)
    columns = np.broadcast_to(np.arange(matrix.shape[1], dtype=index), matrix.shape)
    starts = np.append(0, np.cumsum(np.count_nonzero(kept, axis=1))).astype(index)
    return sp.csr_array((matrix[kept], columns[kept], starts), shape=matrix.shape)


@dataclass(frozen=True)
class DenseLU:
    """With the `solve` and the `nnz` of SuperLU."""

    lu: np.ndarray
    pivots: np.ndarray
    nnz: int

    def solve(self, right: np.ndarray, trans: str = "N") -> np.ndarray:
        getrs = la.get_lapack_funcs("getrs", (self.lu, right))
        return getrs(self.lu, self.pivots, right, "NTH".index(trans))[0]


def dense_lu(matrix: np.ndarray) -> DenseLU | None:
    lu, pivots, singular = la.get_lapack_funcs("getrf", (matrix,))(matrix)
    return None if singular else DenseLU(lu, pivots, lu.size)


def diagonal(values: np.ndarray) -> Sparse:
    return sp.diags_array(values, format="csr", shape=(len(values), len(values)))


def is_diagonal(matrix: Sparse) -> bool:
    return matrix.nnz == np.count_nonzero(matrix.diagonal())


def is_identity(matrix: Sparse) -> bool:
    return is_diagonal(matrix) and bool(np.all(matrix.diagonal() == 1))


def off_diagonal(matrix: Sparse) -> Sparse:
    return sp.csr_array(matrix - diagonal(matrix.diagonal()))


def row_indices(matrix: Sparse) -> np.ndarray:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def times_powers_of_two(matrix: Sparse, rows: Exponents, columns: Exponents) -> Sparse:
    """Multiply entry (i, j) by 2 to the power rows[i] + columns[j]."""
    exponents = np.repeat(np.full(matrix.shape[0], rows, np.int32), np.diff(matrix.indptr))
    exponents += np.full(matrix.shape[1], columns, np.int32)[matrix.indices]
    values = np.ldexp(matrix.data, exponents)
    return sp.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def symmetric(matrix: Sparse | np.ndarray) -> Sparse:
    """The symmetric part, exactly symmetric because addition commutes."""
    return sp.csr_array((matrix + matrix.T) / 2)


def sparse_lu(matrix: Sparse, *how: Any, **named: Any) -> SuperLU | None:
    try:
        return splu(sp.csc_array(matrix), *how, **named)
    except (RuntimeError, MemoryError):
        return None


def factor(matrix: Sparse) -> SuperLU | DenseLU | None:
    """LU factors, or None if the matrix is singular or they do not fit."""
    return dense_lu(matrix.toarray()) if is_full(matrix) else sparse_lu(matrix)


def factor_for_many_solves(matrix: Sparse) -> SuperLU | DenseLU | None:
    """The same. A large matrix of symmetric pattern has far less fill in a symmetric order."""
    if matrix.shape[0] < WORTH_ORDERING or is_full(matrix) or hubs(matrix).any():
        return factor(matrix)
    pattern, sizes = pattern_of(matrix), abs(matrix)
    is_pivot = sizes.diagonal() > DIAGONAL_PIVOT * sizes.max(axis=0).toarray()
    if (pattern != pattern.T).nnz or not is_pivot.all():
        return factor(matrix)
    return sparse_lu(matrix, "MMD_AT_PLUS_A", DIAGONAL_PIVOT, relax=1, options=SYMMETRIC)


def factor_on_diagonal(matrix: Sparse) -> SuperLU | None:
    """LU factors with diagonal pivots: stable and sparser for definite matrices and M-matrices."""
    # Minimum degree takes quadratic time on a nearly full row, which COLAMD sets aside.
    order = "COLAMD" if hubs(matrix).any() else "MMD_AT_PLUS_A"
    # With relaxed supernodes, that order can take over fifty times as long on a mesh.
    factors = sparse_lu(matrix, order, diag_pivot_thresh=0, relax=1, options=SYMMETRIC)
    return factors if factors and np.array_equal(factors.perm_r, factors.perm_c) else None


def factor_definite(matrix: Sparse) -> SuperLU | DenseLU | None:
    """Factors of a symmetric matrix, or None unless it looks positive definite."""
    if not np.all(matrix.diagonal() > 0):
        return None
    if is_full(matrix):
        return None if la.lapack.dpotrf(matrix.toarray())[1] else factor(matrix)
    factors = factor_on_diagonal(matrix)
    return factors if factors is not None and np.all(factors.U.diagonal() > 0) else None


def negative_direction(matrix: Sparse) -> np.ndarray | None:
    """A vector y with y' matrix y < 0, for a symmetric matrix that looks indefinite."""
    entries = matrix.diagonal()
    if entries.min() < 0:
        return (np.arange(len(entries)) == entries.argmin()).astype(float)
    factors = factor_on_diagonal(matrix)
    if factors is None:
        return None
    U = sp.csr_array(factors.U)
    negative = np.flatnonzero(U.diagonal() < 0)
    if not negative.size:
        return None
    # With matrix = L D L', this solves L'y = e_k, so that y' matrix y is the k-th pivot.
    return factors.solve(U[negative[:1]].toarray()[0][factors.perm_c])


def diagonal_blocks(
    matrix: Sparse, partition: Partition, largest: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each size of group up to `largest`: the groups' indices and their stacked blocks."""
    members, labels = partition.members, partition.labels
    position = np.empty(len(labels), dtype=np.intp)
    position[members.indices] = np.arange(len(labels)) - members.indptr[row_indices(members)]
    rows = row_indices(matrix)
    inside = labels[rows] == labels[matrix.indices]
    rows, columns, values = rows[inside], matrix.indices[inside], matrix.data[inside]
    entry_sizes = partition.sizes[labels[rows]]
    for size in np.unique(partition.sizes[(partition.sizes > 0) & (partition.sizes <= largest)]):
        groups = np.flatnonzero(partition.sizes == size)
        chosen = entry_sizes == size
        blocks = np.zeros((len(groups), size, size))
        which = np.searchsorted(groups, labels[rows[chosen]])
        blocks[which, position[rows[chosen]], position[columns[chosen]]] = values[chosen]
        yield members.indices[members.indptr[groups, None] + np.arange(size)], blocks


def from_blocks(stacks: list[tuple[np.ndarray, np.ndarray]], order: int) -> Sparse:
    """The inverse of `diagonal_blocks`."""
    rows = [np.broadcast_to(each[:, :, None], blocks.shape).ravel() for each, blocks in stacks]
    columns = [np.broadcast_to(each[:, None, :], blocks.shape).ravel() for each, blocks in stacks]
    values = np.concatenate([blocks.ravel() for _, blocks in stacks])
    return sp.csr_array((values, (np.concatenate(rows), np.concatenate(columns))), (order, order))


def typical(sizes: np.ndarray) -> float:
    """The geometric mean of the sizes that are not zero."""
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(np.exp2(np.log2(sizes).mean())) if sizes.size else 1.0


def is_singular(E: Sparse) -> bool:
    if is_diagonal(E):
        return not np.all(E.diagonal())
    factors = factor(E)
    if factors is None:
        return True
    inverse = LinearOperator(E.shape, factors.solve, lambda x: factors.solve(x, "T"), dtype=float)
    # With one column the estimate draws no random numbers.
    return not onenormest(inverse, t=1) * abs(E).sum(axis=0).max() < SINGULAR_CONDITION
