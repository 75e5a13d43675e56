"""The affine step: the nearest cone matrices that add up to S(y), with a pull along the objective.

Let H add the cones' packed entries into the entries of S. Then H H' is diagonal, the number of
cones that hold each entry, so the overlaps drop out and only F' (H H')^-1 F is factored, once.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netcert.chordal.ordering import elimination_order
from netcert.cones import ConeProgram, coefficients
from netcert.cones.conic import Triangles
from netcert.model import Partition, Sparse, pattern_of

# Added to the unit diagonal of the normal matrix, in case some variables are redundant.
RIDGE = 1e-12


class Affine:
    """Works on S scaled to a diagonal near one, and on variables whose columns have unit length."""

    def __init__(self, program: ConeProgram, entries: Triangles) -> None:
        members = program.cover.members
        row = members.indices[members.indptr[entries.cone] + entries.row].astype(np.int64)
        column = members.indices[members.indptr[entries.cone] + entries.column]
        self.entry_scale = 1 / np.sqrt(program.scale[row] * program.scale[column])
        keys, self.entry = np.unique(row * members.shape[1] + column, return_inverse=True)
        self.ends = np.divmod(keys, members.shape[1])
        self.root = 1 / np.sqrt(np.bincount(self.entry))
        # The rows of `gather` are orthonormal: it is (H H')^-1/2 H.
        self.gather = sp.csr_array((self.root[self.entry], (self.entry, np.arange(len(row)))))
        scaled = self.gather * self.entry_scale
        self.constant = scaled @ (program.constant[entries.above] * entries.factor)
        F = sp.csc_array(scaled @ coefficients(program))
        lengths = np.sqrt(F.power(2).sum(axis=0))
        self.variable_scale = 1 / np.where(lengths > 0, lengths, 1.0)
        self.F = sp.csr_array(F * self.variable_scale)
        self.objective = program.objective * self.variable_scale

        normal = sp.csr_array(self.F.T @ self.F + RIDGE * sp.eye_array(program.variables))
        self.order = _ordering(normal)
        self.factor = splu(
            sp.csc_array(normal[self.order][:, self.order]),
            permc_spec="NATURAL",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

    def step(self, target: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
        """Minimise objective' y + penalty / 2 |cones - target|^2; gives y and the cones."""
        wanted = self.gather @ target - self.constant
        y = np.empty(len(self.order))
        y[self.order] = self.factor.solve(
            (self.F.T @ wanted - self.objective / penalty)[self.order]
        )
        return y, target + self.gather.T @ (self.F @ y - wanted)

    def largest_row_sum(self, cones: np.ndarray) -> float:
        """A bound on the norm of the matrix that these packed cones add up to."""
        row, column = self.ends
        sizes = np.abs(self.gather @ cones) / self.root * np.where(row == column, 0.5, np.sqrt(0.5))
        return float((np.bincount(row, sizes) + np.bincount(column, sizes)).max())


def _ordering(normal: Sparse) -> np.ndarray:
    """Variables with the same neighbours are ordered as one, which leaves a far smaller graph."""
    groups = Partition.of_equal_rows(pattern_of(normal))
    return groups.members[elimination_order(groups.blocks(normal))].indices
