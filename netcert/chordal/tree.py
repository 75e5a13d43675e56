"""Cliques of a graph, arranged in a tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netcert.chordal.forest import postorder
from netcert.model import Partition, Sparse


@dataclass(frozen=True, eq=False)
class CliqueTree:
    """Cliques in postorder. Row k of `members` lists the nodes of clique k in increasing order.

    A node is owned by the topmost clique that holds it; a clique's other nodes are its separator.
    With `nested`, each separator lies within the parent clique (the running intersection property).
    Without, the cliques only cover the graph, and a node's owner is some ancestor.
    """

    members: Sparse
    parent: np.ndarray
    nested: bool = True

    @classmethod
    def arranged(cls, members: Sparse, parent: np.ndarray, nested: bool = True) -> "CliqueTree":
        """Put cliques in postorder. Separate components are chained by empty separators."""
        parent = np.array(parent, dtype=np.intp)
        roots = np.flatnonzero(parent < 0)
        parent[roots[:-1]] = roots[1:]
        order, parent = postorder(parent)
        return cls(members[order].sorted_indices(), parent, nested)

    @classmethod
    def single(cls, nodes: int) -> "CliqueTree":
        return cls(sp.csr_array(np.ones((1, nodes), dtype=bool)), np.array([-1], dtype=np.intp))

    def __len__(self) -> int:
        return len(self.parent)

    def clique(self, index: int) -> np.ndarray:
        return self.members.indices[self.members.indptr[index] : self.members.indptr[index + 1]]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.members.indptr).astype(np.int64)

    @cached_property
    def clique_of_slot(self) -> np.ndarray:
        """A slot is one node in one clique, numbered as in `members.indices`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def owner(self) -> np.ndarray:
        owner = np.zeros(self.members.shape[1], dtype=np.intp)
        np.maximum.at(owner, self.members.indices, self.clique_of_slot)
        return owner

    @cached_property
    def separators(self) -> Sparse:
        shared = self.owner[self.members.indices] != self.clique_of_slot
        slots = (self.clique_of_slot[shared], self.members.indices[shared])
        return sp.csr_array((shared[shared], slots), shape=self.members.shape)

    def owner_of_entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The topmost clique that holds both ends of each edge."""
        return np.minimum(self.owner[rows], self.owner[columns])

    def places(self, cliques: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Where each node stands within the matching clique, or -1 if it is not there."""
        keys = cliques.astype(np.int64) * self.members.shape[1] + nodes
        slots = np.minimum(np.searchsorted(self._slot_keys, keys), self.members.nnz - 1)
        return np.where(self._slot_keys[slots] == keys, slots - self.members.indptr[cliques], -1)

    def refined(self, partition: Partition) -> "CliqueTree":
        """The same tree over scalar indices, where node i stands for group i of the partition."""
        members = sp.csr_array(self.members @ partition.members).sorted_indices()
        return CliqueTree(members, self.parent, self.nested)

    @cached_property
    def _slot_keys(self) -> np.ndarray:
        return self.clique_of_slot.astype(np.int64) * self.members.shape[1] + self.members.indices
