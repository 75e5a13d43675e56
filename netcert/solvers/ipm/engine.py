"""The linear algebra of one cone program: the kernels, their memory, and their threads."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from netcert.cones import ConeProgram, with_overlaps
from netcert.costs import newton_seconds
from netcert.machine import THREADED_ORDER
from netcert.solvers.ipm import front_kernels
from netcert.solvers.ipm.packs import PACK
from netcert.solvers.ipm.schedule import balanced_tree, share_out
from netcert.solvers.ipm.schur_kernels import PANEL_ROW, Scratch
from netcert.solvers.ipm.share import Share
from netcert.solvers.ipm.storage import Storage, aligned
from netcert.solvers.ipm.symbolic import analyse, flatten
from netcert.solvers.lanes import Lanes, Value


class Engine:
    def __init__(self, program: ConeProgram, lanes: Lanes) -> None:
        converted = with_overlaps(program)
        cover = program.cover
        cuts = lanes.count if cover.nested else 1
        cone_at, parent = balanced_tree(cover.parent, rough_seconds(program), cuts)
        structure = analyse(converted, cone_at, parent)
        self.lanes, self.fronts, self.rank = lanes, structure.fronts, structure.rank
        self.own_variables = self.rank[: program.variables]
        self.objective = np.zeros(converted.variables)
        self.objective[self.own_variables] = program.objective

        widths, pivots = np.diff(self.fronts.starts), self.fronts.pivots
        rows = np.append(cover.sizes, 0.0)[cone_at]
        seconds = newton_seconds(rows, pivots * 1.0, (widths - pivots) * 1.0)
        self.subtrees, self.top = share_out(parent, seconds, lanes.count)
        self.top_is_large = widths[self.top].max(initial=0) >= THREADED_ORDER

        self.use_terms(converted)
        self.storage = Storage(self.fronts.factor_sizes, parent, converted.variables)
        self.updates = np.empty(structure.update_space)
        self.partial_sums = np.empty((lanes.count, converted.variables))

    def use_terms(self, converted: ConeProgram) -> None:
        """Work with these vectors and terms, which put each variable in the same cones as ever."""
        cover, width = converted.cover, int(np.diff(self.fronts.starts).max())
        self.cones = flatten(converted, self.rank)
        self.scratch = [self._scratch(width) for _ in range(self.lanes.count)]
        spans = self.lanes.split(newton_seconds(cover.sizes * 1.0, *np.zeros((2, len(cover)))))
        self.shares = [
            Share(
                self.cones,
                span,
                slice(*self.cones.starts[list(span)]),
                slice(*cover.members.indptr[list(span)]),
                scratch.grams,
                converted.variables,
            )
            for span, scratch in zip(spans, self.scratch, strict=True)
        ]

    def each(self, work: Callable[[Share], Value]) -> list[Value]:
        """Do the work on every share of the cones, side by side."""
        return self.lanes.run(lambda lane: work(self.shares[lane]))

    def sums(self, work: Callable[[Share], tuple]) -> list[Any]:
        """The same, adding up each of the values that the shares give."""
        return [reduce(add, values) for values in zip(*self.each(work), strict=True)]

    def factorise(self, X: np.ndarray, inverse: np.ndarray, lift: float) -> bool:
        """Factor the Schur complement y -> F*(X F(y) S^-1), its diagonal raised by a share."""
        self.storage.follow_pivots()
        if not self._factorise(X, inverse, lift):
            return False
        if self.storage.may_overflow:
            self.storage.keep_doubles()
            return self._factorise(X, inverse, lift)
        return True

    def _factorise(self, X: np.ndarray, inverse: np.ndarray, lift: float) -> bool:
        shared = self.cones, self.fronts, X, inverse, lift, self.storage.factor, self.updates
        lanes, factorise = self.lanes, partial(front_kernels.factorise, *shared)
        is_alone = lanes.count == 1 < lanes.cores
        if not all(lanes.run(lambda n: factorise(self.scratch[n], self.subtrees[n], is_alone))):
            return False
        with lanes.threaded_blas() if self.top_is_large else nullcontext():
            return factorise(self.scratch[0], self.top, lanes.cores > 1)

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        """Solve with the latest factorisation."""
        x, pending = right_side.copy(), self.partial_sums
        shared, work = (self.fronts, self.storage.factor, x), [each.front for each in self.scratch]
        forward, backward = front_kernels.substitute_forward, front_kernels.substitute_backward
        pending.fill(0.0)
        self.lanes.run(
            lambda lane: forward(*shared, pending[lane], work[lane], self.subtrees[lane])
        )
        forward(*shared, pending.sum(axis=0), work[0], self.top)
        backward(*shared, work[0], self.top)
        self.lanes.run(lambda lane: backward(*shared, work[lane], self.subtrees[lane]))
        return x

    def _scratch(self, width: int) -> Scratch:
        vectors = int(np.diff(self.cones.vector_starts).max())
        return Scratch(
            front=aligned((width + 3 * PACK) ** 2),
            grams=aligned(4 * (vectors + 2 * PACK) ** 2),
            panel=aligned(PANEL_ROW * (vectors + 2 * PACK)),
            place=np.empty(len(self.objective), dtype=np.int32),
            columns=np.empty(max(width, np.diff(self.cones.term_starts).max()) + 1, dtype=np.int64),
            slots=np.empty(3 * PACK, dtype=np.int64),
        )


def rough_seconds(program: ConeProgram) -> np.ndarray:
    """The time at each cone, before its front is known."""
    cover = program.cover
    shared = np.diff(cover.separators.indptr).astype(float)
    overlaps = shared * (shared + 1) / 2
    from_below = np.bincount(cover.parent[:-1], overlaps[:-1], len(cover))
    own = np.bincount(program.terms.cone, minlength=len(cover)) / 4
    return newton_seconds(cover.sizes * 1.0, own + from_below, own + overlaps)
