"""The one representation of every semidefinite program in netcert."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netcert.chordal import CliqueTree
from netcert.cones.ranges import offsets
from netcert.model import Sparse


class Terms(NamedTuple):
    """Each term adds weight * y[variable] * (u w' + w u') to the matrix of one cone.

    u and w are that cone's vectors number `left` and `right`.
    """

    cone: np.ndarray
    variable: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray

    @classmethod
    def joined(cls, *parts: "Terms") -> "Terms":
        columns = list(zip(*parts, strict=True))
        indices = (np.concatenate(column, dtype=np.int32) for column in columns[:-1])
        return cls._make([*indices, np.concatenate(columns[-1], dtype=float)])


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """Minimise objective' y subject to S(y) > 0, where S is a sum of one small matrix per cone.

    Cone k covers the rows `cover.clique(k)` of S. Its matrix is its constant plus its terms, and
    holds the entries that it owns. "Stacked" matrices lie end to end in one flat array, as
    `constant` does. Rows `vector_starts[k]:vector_starts[k + 1]` of `vectors` are the vectors of
    cone k in its own coordinates, the unit vectors first. `scale` is the size to expect of each
    diagonal entry of S.
    """

    cover: CliqueTree
    objective: np.ndarray
    constant: np.ndarray
    vectors: Sparse
    vector_starts: np.ndarray
    terms: Terms
    scale: np.ndarray

    @property
    def variables(self) -> int:
        return len(self.objective)

    @cached_property
    def homogeneous(self) -> bool:
        """Whether any y with S(y) > 0 will do, and then any multiple of it."""
        return not self.objective.any() and not self.constant.any()

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each cone's matrix begins in a stack."""
        return offsets(self.cover.sizes**2)

    @cached_property
    def diagonal(self) -> np.ndarray:
        """Where each diagonal entry lies in a stack."""
        cone = self.cover.clique_of_slot
        place = np.arange(len(cone)) - self.cover.members.indptr[cone]
        return self.starts[cone] + place * (self.cover.sizes[cone] + 1)

    def shared_out(self, diagonal: np.ndarray) -> np.ndarray:
        """The stack of diagonal matrices that add up to diag(diagonal), in equal shares."""
        rows = self.cover.members.indices
        stack = np.zeros(self.starts[-1])
        stack[self.diagonal] = (diagonal / np.bincount(rows))[rows]
        return stack

    def with_margin(self, margin: float) -> "ConeProgram":
        """For solvers of S >= 0, which y = 0 would satisfy: ask for S >= margin diag(scale)."""
        if not self.homogeneous:
            return self
        return replace(self, constant=self.shared_out(-margin * self.scale))
