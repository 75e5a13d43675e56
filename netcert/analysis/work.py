"""What the sparse steps cost on one model, from its entries and the fill of its factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netcert import costs
from netcert.chordal import TooLarge, extend
from netcert.model import System, influence_graph, partition_of, pattern_of
from netcert.proof.factor import is_dense
from netcert.proof.frames.solving import bipartite_components

FEW_HOPS, SAMPLED = 4, 64


@dataclass(frozen=True)
class Work:
    """Counting the fill takes as long as a factorisation, which only a time limit is worth."""

    system: System
    counts_fill: bool

    @property
    def entries(self) -> int:
        return self.system.A.nnz + self.system.E.nnz

    @property
    def bytes(self) -> float:
        per_entry, per_state = costs.SPARSE_BYTES
        return per_entry * self.entries + per_state * self.system.states

    def seconds(self, per_entry: float, factorings: float, width: int = 0) -> float:
        """`width` is the number of entries of P, where that has more than A."""
        whole = costs.DENSE_OPERATION * self.system.states**3 / 3
        if is_dense(max(width, self.entries), self.system.states):
            factoring = whole
        elif self.counts_fill and factorings:
            factoring = min(self._factoring * max(width / self.entries, 1) ** 2, 4 * whole)
        else:
            factoring = 0.0
        return per_entry * self.entries + factorings * factoring

    @cached_property
    def frame_seconds(self) -> float:
        """Each algebraic variable comes to depend on every state that its component reads."""
        A, E = pattern_of(self.system.A), pattern_of(self.system.E)
        constraints, is_state = A[E.sum(axis=1) == 0], E.sum(axis=0) > 0
        labels = bipartite_components(constraints[:, ~is_state])[: constraints.shape[0]]
        read = np.bincount(labels, constraints @ is_state.astype(float)).clip(0, is_state.sum())
        return self.seconds(*costs.FRAME) + costs.ELIMINATED_ENTRY * (np.bincount(labels) @ read)

    @cached_property
    def nearby_pairs(self) -> float:
        """About how many pairs of states lie within a few hops, from a sample of the subsystems."""
        graph, sizes = influence_graph(self.system), partition_of(self.system).sizes
        sample = np.linspace(0, len(sizes) - 1, SAMPLED, dtype=int)
        reach = sp.eye_array(len(sizes), dtype=bool, format="csr")[sample]
        for _ in range(FEW_HOPS):
            reach = reach + reach @ graph + reach @ graph.T
        return float(len(sizes) * np.mean(sizes[sample] * (reach @ sizes)))

    @cached_property
    def _factoring(self) -> float:
        graph, sizes = influence_graph(self.system), partition_of(self.system).sizes.astype(float)
        try:
            tree = extend(graph + graph.T)
        except TooLarge:
            return np.inf
        whole, shared = tree.members @ sizes, tree.separators @ sizes
        return costs.SPARSE_OPERATION * float(np.sum(whole**3 - shared**3)) / 3
