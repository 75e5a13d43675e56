"""The linear swing model of a power grid, with L the Laplacian of the weights 1/|x|.

    generator bus:  theta' = w,  M w' = -D w - (L theta) + input,  output w
    any other bus:  D theta' = -(L theta)

Angles count from the reference bus of their island, which is therefore left out.
"""

import logging
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from netcert.errors import InputError
from netcert.families.graphs import laplacian
from netcert.formats.matpower import Grid, read_case
from netcert.model import Sparse, System

MOST_BUSES_NAMED = 5

log = logging.getLogger(__name__)


def build(
    case: Path, inertia: float, damping: float, reference: int | None, ungrounded: bool
) -> System:
    if ungrounded and reference is not None:
        raise InputError("an ungrounded grid has no reference bus; ask for one or the other")
    grid = read_case(case)
    if reference is not None and reference not in grid.numbers:
        raise InputError(f"{case}: bus {reference} is not in service, so it cannot be a reference")
    L = laplacian(len(grid.numbers), grid.branches, 1 / np.abs(grid.reactances))
    kept = np.ones(len(grid.numbers), bool) if ungrounded else ~_grounded(grid, L, reference)
    if not kept.any():
        raise InputError(f"{case}: no bus but the reference is in service, so nothing can move")
    log.warning(
        "case files hold no dynamic data, so M = %g and D = %g are assumptions "
        "(--inertia, --damping)",
        inertia,
        damping,
    )
    L, generators = L[kept][:, kept], grid.has_generator[kept]
    sizes = 1 + generators
    first_states = np.cumsum(sizes) - sizes
    states = sp.eye_array(sizes.sum(), format="csr")
    angles, speeds = states[first_states], states[first_states[generators] + 1]
    A = (
        angles[generators].T @ speeds
        - speeds.T @ (damping * speeds + L[generators] @ angles) / inertia
        - angles[~generators].T @ L[~generators] @ angles / damping
    )
    return System(
        A,
        speeds.T / inertia,
        speeds,
        state_sizes=sizes,
        input_sizes=sizes - 1,
        output_sizes=sizes - 1,
        names=[f"bus {number}" for number in grid.numbers[kept]],
        name=case.stem,
    )


def _grounded(grid: Grid, L: Sparse, reference: int | None) -> np.ndarray:
    """Mark the reference buses. An island that has none gets its first generator, or first bus."""
    _, island = connected_components(L, directed=False)
    grounded = grid.is_reference.copy()
    if reference is not None:
        chosen = grid.numbers == reference
        grounded = np.where(island == island[chosen], chosen, grounded)
    adrift = np.flatnonzero(~np.isin(island, island[grounded]))
    adrift = adrift[np.argsort(~grid.has_generator[adrift], kind="stable")]
    added = adrift[np.unique(island[adrift], return_index=True)[1]]
    if added.size:
        named = ", ".join(map(str, grid.numbers[added[:MOST_BUSES_NAMED]]))
        more = f" and {added.size - MOST_BUSES_NAMED} more" * (added.size > MOST_BUSES_NAMED)
        log.warning("each island needs a reference bus, so netcert grounded bus %s%s", named, more)
    grounded[added] = True
    return grounded
