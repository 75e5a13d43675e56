"""Solve s = G s + H v for the signals s, in terms of the sources v, without losing sparsity.

Signals are substituted in the order of their dependence, and a loop is solved as a small dense
system. Where that would fill the matrices in, or lose digits, a signal is kept instead, as an
algebraic variable of the model.
"""

from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from netcert.formats.wiring.posedness import loops_of
from netcert.model import Sparse

Terms: TypeAlias = dict[int, float]  # a column of [G, H] -> its coefficient

TOO_SENSITIVE_TO_SOLVE = 1e4
# These change only the form of the model. Substitution may make this many entries, or this many
# times the network's own. Beyond that, only signals of a few terms are substituted.
FREE_ENTRIES, MOST_GROWTH, FEW_TERMS = 1_000_000, 10, 32


@dataclass(frozen=True)
class Solution:
    """Rows over the columns of [G, H], in which only the kept signals and the sources are left."""

    values: Sparse  # one for each signal
    kept: np.ndarray
    equations: Sparse  # what each kept signal equals


@dataclass(frozen=True)
class Forced:
    """One of `signals` is kept if it comes to read one of `columns`."""

    signals: range
    columns: range


def solved(system: Sparse, fan_out: np.ndarray, entries: int, forced: Forced) -> Solution:
    """`system` is [G, H]. Each term of a signal makes `fan_out` entries of the model."""
    count = system.shape[0]
    G = system[:, :count]
    labels = connected_components(G, connection="strong")[1]
    members: dict[int, list[int]] = {}
    for signal, label in enumerate(labels.tolist()):
        members.setdefault(label, []).append(signal)
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(members, ()))
    for reader, source in zip(*(labels[each].tolist() for each in G.tocoo().coords), strict=True):
        if reader != source:
            order.add(reader, source)
    groups = [members[label] for label in order.static_order()]
    sensitivities = {int(loop[0]): sensitivity for loop, sensitivity in loops_of(G)}
    spreads = (fan_out > 1) | (np.bincount(G.indices, minlength=count) > 0)
    shared = (_terms(system), fan_out.tolist(), spreads.tolist(), forced)
    work = _Substitution(*shared, budget=max(FREE_ENTRIES, MOST_GROWTH * (entries + system.nnz)))
    if not work.run(groups, sensitivities):
        work = _Substitution(*shared, budget=None)
        work.run(groups, sensitivities)
    kept, width = sorted(work.equations), system.shape[1]
    return Solution(
        matrix_of_terms([work.values[signal] for signal in range(count)], width),
        np.array(kept, dtype=np.intp),
        matrix_of_terms([work.equations[signal] for signal in kept], width),
    )


@dataclass
class _Substitution:
    """With no budget, every signal of many terms that would spread is kept."""

    rows: list[Terms]
    fan_out: list[int]
    spreads: list[bool]
    forced: Forced
    budget: int | None
    values: dict[int, Terms] = field(default_factory=dict)
    equations: dict[int, Terms] = field(default_factory=dict)
    spent: int = 0

    def run(self, groups: list[list[int]], sensitivities: dict[int, float]) -> bool:
        """False if the budget does not suffice."""
        for group in groups:
            # The signals of a loop have no values yet, so they stand for themselves.
            found = [self._expanded(signal) for signal in group]
            if group[0] not in sensitivities:
                self._settle(group[0], found[0])
            elif sensitivities[group[0]] > TOO_SENSITIVE_TO_SOLVE or not self._solve(group, found):
                for signal, terms in zip(group, found, strict=True):
                    self._keep(signal, terms)
            if self._is_overspent():
                return False
        return True

    def _is_overspent(self) -> bool:
        return self.budget is not None and self.spent > self.budget

    def _expanded(self, signal: int) -> Terms:
        total: Terms = {}
        for column, gain in self.rows[signal].items():
            terms = self.values.get(column, {column: 1.0})
            self.spent += len(terms)
            if self._is_overspent():
                break
            for source, coefficient in terms.items():
                total[source] = total.get(source, 0.0) + gain * coefficient
        return total

    def _solve(self, group: list[int], found: list[Terms]) -> bool:
        sources = sorted(set().union(*found) - set(group))
        size, columns = len(group), {each: k for k, each in enumerate([*group, *sources])}
        self.spent += size * len(columns)
        if self._is_overspent() or (self.budget is None and size > FEW_TERMS):
            return False
        dense = np.zeros((size, len(columns)))
        for row, terms in zip(dense, found, strict=True):
            row[[columns[each] for each in terms]] = list(terms.values())
        M, H = np.eye(size) - dense[:, :size], dense[:, size:]
        try:
            X = np.linalg.solve(M, H)
            X += np.linalg.solve(M, H - M @ X)  # so that small entries are accurate too
        except np.linalg.LinAlgError:
            return False
        for signal, row in zip(group, X.tolist(), strict=True):
            self._settle(signal, dict(zip(sources, row, strict=True)))
        return True

    def _settle(self, signal: int, terms: Terms) -> None:
        terms = {column: value for column, value in terms.items() if value}
        is_long = self.budget is None and len(terms) > FEW_TERMS and self.spreads[signal]
        is_forced = signal in self.forced.signals and any(c in self.forced.columns for c in terms)
        if is_long or is_forced:
            self._keep(signal, terms)
        else:
            self.values[signal] = terms
            self.spent += len(terms) * self.fan_out[signal]

    def _keep(self, signal: int, terms: Terms) -> None:
        self.values[signal], self.equations[signal] = {signal: 1.0}, terms


def _terms(matrix: Sparse) -> list[Terms]:
    columns, values, bounds = (x.tolist() for x in (matrix.indices, matrix.data, matrix.indptr))
    spans = pairwise(bounds)
    return [dict(zip(columns[a:b], values[a:b], strict=True)) for a, b in spans]


def matrix_of_terms(rows: list[Terms], width: int) -> Sparse:
    bounds = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((column for row in rows for column in row), np.intp, bounds[-1])
    values = np.fromiter((value for row in rows for value in row.values()), float, bounds[-1])
    return sp.csr_array((values, columns, bounds), shape=(len(rows), width))
