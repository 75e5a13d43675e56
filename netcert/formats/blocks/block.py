"""A block E x' = A x + B u, y = C x + R x' + D u. In discrete time x' is the next state.

R is what keeps coefficients exact. The output of (s + 1) / (0.05 s + 1) is x + x', where the usual
form needs the quotient 1 / 0.05. Where that output drives another block, R ends up in E.

Matrices are arrays while they are small, since a network may have 10,000 different blocks and SciPy
takes long to set up a sparse one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netcert.formats.request import MATRICES

LARGEST_DENSE = 32  # rows or columns


@dataclass(frozen=True, eq=False)
class Block:
    """`direct` is the gain at infinite frequency. It is not finite where the block is improper."""

    A: Any
    B: Any
    C: Any
    D: Any
    E: Any
    R: Any
    direct: Any

    @classmethod
    def of(cls, matrices: Any, sizes: tuple[int, int, int]) -> "Block":
        """From those of A to E that are given."""
        n, m, p = sizes
        shapes = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m), "R": (p, n)}
        full = {k: matrices[k] if k in matrices else zeros(*shape) for k, shape in shapes.items()}
        return cls(**full, E=matrices["E"] if "E" in matrices else identity(n), direct=full["D"])

    @property
    def sizes(self) -> tuple[int, int, int]:
        """States, inputs and outputs."""
        return self.A.shape[0], self.B.shape[1], self.C.shape[0]

    def closed(self) -> dict[str, Any]:
        """A to E alone. Each output that reads a rate becomes an algebraic variable."""
        reads_rate = abs(self.R).sum(axis=1) > 0
        if not reads_rate.any():
            return {key: getattr(self, key) for key in MATRICES}
        count = int(reads_rate.sum())
        picked = sp.eye_array(len(reads_rate), format="csr")[reads_rate]
        others = sp.diags_array(1.0 - reads_rate)
        return {
            "A": joined([[self.A, None], [picked @ self.C, -identity(count)]]),
            "B": joined([[self.B], [picked @ self.D]]),
            "C": joined([[others @ self.C, picked.T]]),
            "D": others @ self.D,
            "E": joined([[self.E, None], [-(picked @ self.R), zeros(count, count)]]),
        }

    def gain_at(self, s: float) -> np.ndarray:
        """The transfer function in floating point, or NaN at a pole."""
        if not self.A.shape[0]:
            return dense(self.D)
        pencil, B = s * self.E - self.A, dense(self.B)
        is_sparse = sp.issparse(pencil)
        try:
            x = splu(sp.csc_array(pencil)).solve(B) if is_sparse else np.linalg.solve(pencil, B)
        except (RuntimeError, np.linalg.LinAlgError):
            return np.full(self.D.shape, np.nan)
        return self.C @ x + s * (self.R @ x) + dense(self.D)

    def transposed(self) -> "Block":
        A, B, C, D, E = (matrix.T for matrix in self.closed().values())
        return Block(A, C, B, D, E, zeros(*B.shape), self.direct.T)


@np.errstate(all="ignore")  # System refuses what has overflowed
def in_series(first: Block, second: Block) -> Block:
    """`second` reads the outputs of `first`. Products of entries are rounded."""
    B, D = second.B, second.D
    return Block(
        A=joined([[first.A, None], [B @ first.C, second.A]]),
        B=joined([[first.B], [B @ first.D]]),
        C=joined([[D @ first.C, second.C]]),
        D=D @ first.D,
        E=joined([[first.E, None], [-(B @ first.R), second.E]]),
        R=joined([[D @ first.R, second.R]]),
        direct=second.direct @ first.direct,
    )


def dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def zeros(rows: int, columns: int) -> Any:
    shape = rows, columns
    return np.zeros(shape) if max(shape) <= LARGEST_DENSE else sp.csr_array(shape)


def identity(size: int) -> Any:
    return np.eye(size) if size <= LARGEST_DENSE else sp.eye_array(size, format="csr")


def joined(grid: Sequence[Sequence[Any]]) -> Any:
    """One matrix from rows of blocks, where None is zero."""
    heights = [next(each.shape[0] for each in row if each is not None) for row in grid]
    columns = zip(*grid, strict=True)
    widths = [next(each.shape[1] for each in column if each is not None) for column in columns]
    if max(sum(heights), sum(widths)) > LARGEST_DENSE:
        sparse = [[None if each is None else sp.coo_array(each) for each in row] for row in grid]
        return sp.block_array(sparse, format="csr")
    whole, top = np.zeros((sum(heights), sum(widths))), 0
    for row, height in zip(grid, heights, strict=True):
        left = 0
        for each, width in zip(row, widths, strict=True):
            if each is not None:
                whole[top : top + height, left : left + width] = dense(each)
            left += width
        top += height
    return whole
