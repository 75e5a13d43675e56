"""Which subsystem each state belongs to, given by the user or found from the sparsity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netcert.model.matrices import Sparse, pattern_of


@dataclass(frozen=True, eq=False)
class Partition:
    """Indices sorted into `count` groups. A group need not be contiguous, and may be empty."""

    labels: np.ndarray
    count: int

    @classmethod
    def from_sizes(cls, sizes: np.ndarray) -> "Partition":
        return cls(np.repeat(np.arange(len(sizes)), sizes), len(sizes))

    @classmethod
    def from_keys(cls, keys: np.ndarray) -> "Partition":
        """Group equal keys, numbering the groups by first appearance."""
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return cls(np.argsort(np.argsort(first))[group], len(first))

    @classmethod
    def of_equal_rows(cls, pattern: Sparse) -> "Partition":
        """Group the rows with the same columns. A hash collision would only join two groups."""
        tags = np.random.default_rng(0).integers(2**63, size=pattern.shape[1], dtype=np.uint64)
        return cls.from_keys(pattern_of(pattern).astype(np.uint64) @ tags)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=self.count)

    @cached_property
    def members(self) -> Sparse:
        """The groups-by-indices incidence matrix."""
        indices = np.arange(len(self.labels))
        ones = np.ones(len(indices), dtype=bool)
        return sp.csr_array((ones, (self.labels, indices)), shape=(self.count, len(indices)))

    def blocks(self, matrix: Sparse) -> Sparse:
        """True for each block of a square matrix that holds an entry."""
        return sp.csr_array(self.members @ pattern_of(matrix) @ self.members.T)


def find_partition(A: Sparse, E: Sparse) -> Partition:
    """Guess the subsystems of a model that names none.

    States with the same neighbours go together, which recovers dense blocks. So does a pure
    integrator with the state that it integrates, such as a position with its speed.
    """
    from scipy.sparse.csgraph import connected_components

    count = A.shape[0]
    if count == 0:
        return Partition(np.zeros(0, dtype=np.intp), 0)
    identity = sp.eye_array(count, dtype=bool, format="csr")
    coupling = pattern_of(A) + pattern_of(E) + identity
    twins = Partition.of_equal_rows(coupling + coupling.T).members
    first_twin = twins.indices[np.repeat(twins.indptr[:-1], np.diff(twins.indptr))]
    integrators = np.flatnonzero(np.diff(A.indptr) == 1)
    sources = np.concatenate([twins.indices, integrators])
    targets = np.concatenate([first_twin, A.indices[A.indptr[integrators]]])
    links = sp.coo_array((np.ones(len(sources)), (sources, targets)), shape=A.shape)
    return Partition.from_keys(connected_components(links, directed=False)[1])
