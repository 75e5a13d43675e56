"""The symbolic phase: number the variables for elimination, and lay out the fronts."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netcert.chordal.forest import common_ancestors
from netcert.cones import ConeProgram
from netcert.cones.ranges import offsets
from netcert.solvers.ipm.cone_kernels import Cones
from netcert.solvers.ipm.front_kernels import Fronts, trace_variables
from netcert.solvers.ipm.packs import PACK


@dataclass(frozen=True, eq=False)
class Structure:
    """Variable i of the program is variable rank[i] of the kernels."""

    fronts: Fronts
    rank: np.ndarray
    update_space: int


def analyse(program: ConeProgram, cone_at: np.ndarray, parent: np.ndarray) -> Structure:
    """Eliminate each variable at its home: the lowest front that is above all its cones."""
    terms = program.terms
    # A variable without terms is given to the root, so that every variable has a home.
    unused = np.flatnonzero(np.bincount(terms.variable, minlength=program.variables) == 0)
    variable = np.concatenate([terms.variable, unused])
    front_of = np.argsort(cone_at)[-len(program.cover) :]
    front = np.concatenate([front_of[terms.cone], np.full(len(unused), len(parent) - 1)])
    ones = np.ones(len(front), dtype=bool)
    touched = sp.csr_array((ones, (variable, front)), shape=(program.variables, len(parent)))
    first, last = touched.indices[touched.indptr[:-1]], touched.indices[touched.indptr[1:] - 1]
    home = common_ancestors(parent, first, last)
    order = np.argsort(home, kind="stable")
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))

    touched = touched[order]
    paths = touched.indptr.astype(np.int64), touched.indices.astype(np.int32), home[order], parent
    latest, widths = np.zeros((2, len(parent)), dtype=np.int64)
    trace_variables(*paths, latest, widths, np.empty(0, dtype=np.int32))
    starts, variables = offsets(widths), np.empty(widths.sum(), dtype=np.int32)
    trace_variables(*paths, latest, starts.copy(), variables)

    pivots = np.bincount(home, minlength=len(parent))
    updates = (widths - pivots) * (widths - pivots + 1) // 2
    update_starts, update_space = _stack_updates(parent, updates)
    fronts = Fronts(
        cone=cone_at,
        starts=starts,
        variables=variables,
        pivots=pivots,
        child_starts=offsets(np.bincount(parent[:-1], minlength=len(parent))),
        children=np.argsort(parent[:-1], kind="stable"),
        factor_sizes=_factor_sizes(widths, pivots),
        update_starts=update_starts,
    )
    return Structure(fronts, rank, update_space)


def _factor_sizes(widths: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """Each pivot's row is kept in whole packs, from the one that holds its diagonal."""
    whole, rest = np.divmod(pivots, PACK)
    skipped = PACK * whole * (whole - 1) // 2 + rest * whole
    return pivots * (widths + -widths % PACK) - PACK * skipped


def _stack_updates(parent: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, int]:
    """Places for the update matrices. A parent reuses its children's; siblings share nothing."""
    above, own = parent.tolist(), sizes.tolist()
    space, starts = [0] * (len(own) + 1), [0] * (len(own) + 1)
    for front, size in enumerate(own):
        starts[front] = space[above[front]]
        space[above[front]] += max(space[front], size)
    for front in reversed(range(len(own))):
        starts[front] += starts[above[front]]
    return np.array(starts[:-1], dtype=np.int64), space[-1]


def flatten(program: ConeProgram, rank: np.ndarray) -> Cones:
    terms, vectors = program.terms, program.vectors
    variable = rank[terms.variable]
    order = np.argsort(terms.cone.astype(np.int64) * program.variables + variable, kind="stable")
    return Cones(
        sizes=program.cover.sizes,
        starts=program.starts,
        vector_starts=program.vector_starts,
        entry_starts=vectors.indptr.astype(np.int64),
        entry_rows=vectors.indices.astype(np.int32, copy=False),
        entry_values=vectors.data,
        term_starts=offsets(np.bincount(terms.cone, minlength=len(program.cover))),
        variable=variable[order],
        left=np.minimum(terms.left, terms.right)[order],
        right=np.maximum(terms.left, terms.right)[order],
        weight=terms.weight[order],
    )
