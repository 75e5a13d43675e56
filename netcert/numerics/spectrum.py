"""Estimates of the rightmost eigenvalues of the pencil (A, E).

The eigenvalues of a network are those of its strongly connected components. Taking these one at
a time keeps a long cascade, whose matrix as a whole is hopelessly ill-conditioned, accurate.
"""

import graphlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from netcert.model import Partition, Sparse, System, pattern_of
from netcert.numerics.linear_algebra import (
    diagonal_blocks,
    factor,
    factor_for_many_solves,
    heed,
    typical,
)

# Components up to this many states get all their eigenvalues.
LARGEST_DENSE = 500
WANTED, BASIS, RESTARTS = 6, 40, 15
ROUGH, FINE = 1e-3, 1e-12
# Shifts stand this far from an eigenvalue estimate, on a balanced model.
STAND_OFF = 2.0**-12
MOST_ROUNDS, STRIDE = 8, 0.5
SAME_VALUE = 1e-8


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues, fastest growth first, and the component that each belongs to.

    `speeds` holds the size of each component's matrix, against which its estimates are accurate.
    """

    values: np.ndarray
    owners: np.ndarray
    components: Partition
    speeds: np.ndarray
    is_complete: bool


def strong_components(system: System) -> Partition:
    coupling = pattern_of(system.A) + pattern_of(system.E)
    count, labels = connected_components(coupling, connection="strong")
    return Partition(labels, count)


def cascade_depths(coupling: Sparse) -> np.ndarray:
    """For each state, the most one-way links on a path into its strongly connected component."""
    count, labels = connected_components(coupling, connection="strong")
    drivers = Partition(labels, count).blocks(coupling)
    indices, starts = drivers.indices.tolist(), drivers.indptr.tolist()
    graph = {node: set(indices[starts[node] : starts[node + 1]]) - {node} for node in range(count)}
    depths = [0] * count
    for node in graphlib.TopologicalSorter(graph).static_order():
        depths[node] = max((depths[driver] + 1 for driver in graph[node]), default=0)
    return np.array(depths)[labels]


def growth_rates(values: np.ndarray | complex, dt: float | None) -> np.ndarray:
    """The rate r at which each mode grows like exp(r t)."""
    return np.real(values) if dt is None else np.log(np.abs(values)) / dt


def estimate_spectrum(
    system: System, largest_dense: int = LARGEST_DENSE, deadline: float = math.inf
) -> Spectrum:
    components = strong_components(system)
    values, owners = [np.zeros(0, complex)], [np.zeros(0, int)]
    speeds = np.zeros(components.count)
    stacks = (diagonal_blocks(each, components, largest_dense) for each in (system.A, system.E))
    for (states, A), (_, E) in zip(*stacks, strict=True):
        heed(deadline)
        F = np.linalg.solve(E, A)
        speeds[components.labels[states[:, 0]]] = abs(F).sum(axis=2).max(axis=1)
        values.append(np.linalg.eigvals(F).ravel())
        owners.append(components.labels[states].ravel())
    large = np.flatnonzero(components.sizes > largest_dense)
    for component in large:
        states = np.flatnonzero(components.labels == component)
        A, E = system.A[states][:, states], system.E[states][:, states]
        speeds[component] = typical(abs(A).sum(axis=1))
        found = _rightmost(A, E, system.dt, deadline)
        values.append(found)
        owners.append(np.full(len(found), component))
    every = np.concatenate(values)
    order = np.argsort(-growth_rates(every, system.dt), kind="stable")
    return Spectrum(every[order], np.concatenate(owners)[order], components, speeds, not large.size)


def _rightmost(A: Sparse, E: Sparse, dt: float | None, deadline: float) -> np.ndarray:
    """Look where slow modes gather, then wherever faster growth shows, until none does."""
    heed(deadline)
    found = _nearest(A, E, STAND_OFF + (dt is not None))
    for _ in range(MOST_ROUNDS):
        heed(deadline)
        rates = growth_rates(found, dt)
        best = rates.max(initial=-np.finfo(float).max)
        rough = _outermost(A, E) if dt else _beyond(A, E, max(best, 0))
        if rough.size and growth_rates(rough, dt).max() > best + ROUGH * abs(best):
            seed, stride = rough[growth_rates(rough, dt).argmax()], STAND_OFF
        elif best > 0:
            # The rough search cannot resolve a crowded band, so stride along it instead.
            seed, stride = found[rates.argmax()], STRIDE * best * (dt or 1)
        else:
            break
        heed(deadline)
        nearby = _nearest(A, E, seed * (1 + stride) if dt else seed + stride)
        nearby = np.where(nearby.imag < 0, nearby.conj(), nearby) if nearby.size else seed[None]
        is_known = np.isclose(nearby[:, None], found, rtol=SAME_VALUE, atol=0).any(axis=1)
        found = np.concatenate([found, nearby[~is_known]])
        if growth_rates(found, dt).max() <= best + ROUGH * abs(best):
            break
    return found


def _nearest(A: Sparse, E: Sparse, shift: complex) -> np.ndarray:
    shift = shift if shift.imag else shift.real
    factors = factor_for_many_solves(A - shift * E)
    if factors is None:
        return np.array([shift], complex)
    return shift + 1 / _largest(lambda x: factors.solve(E @ x), A.shape[0], type(shift), FINE)


def _beyond(A: Sparse, E: Sparse, abscissa: float) -> np.ndarray:
    """The Cayley transform sends what lies right of the abscissa outside the unit circle."""
    reach = 1 + abscissa
    factors = factor_for_many_solves(A - (abscissa + reach) * E)
    if factors is None:
        return np.array([abscissa + reach], complex)
    images = _largest(lambda x: x + 2 * reach * factors.solve(E @ x), A.shape[0], float, ROUGH)
    return abscissa + reach * (images + 1) / (images - 1)


def _outermost(A: Sparse, E: Sparse) -> np.ndarray:
    factors = factor(E)
    if factors is None:
        return np.zeros(0, complex)
    return _largest(lambda x: factors.solve(A @ x), A.shape[0], float, ROUGH)


def _largest(
    apply: Callable[[np.ndarray], np.ndarray], order: int, dtype: type, tolerance: float
) -> np.ndarray:
    """Those of an operator's largest eigenvalues that ARPACK finds with a bounded effort."""
    operator = LinearOperator((order, order), apply, dtype=dtype)
    start = np.random.default_rng(0).standard_normal(order)
    try:
        values = eigs(
            operator,
            WANTED,
            v0=start,
            ncv=BASIS,
            maxiter=RESTARTS,
            tol=tolerance,
            return_eigenvectors=False,
        )
    except ArpackNoConvergence as partial:
        values = partial.eigenvalues
    except ArpackError:
        values = np.zeros(0, complex)
    return values[np.isfinite(values) & (values != 0)]
