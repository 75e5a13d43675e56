"""Decide from computed eigenpairs whether a model is clearly unstable, or marginal.

Every tolerance is relative to the entries of A and E that the mode itself touches, so a slow mode
of a stiff model is not mistaken for zero, and the units do not matter.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netcert.model import Sparse, System
from netcert.numerics.linear_algebra import diagonal, factor, heed, row_indices
from netcert.numerics.spectrum import Spectrum, growth_rates
from netcert.numerics.tolerances import (
    EIGENVALUE_SAFETY,
    LARGEST_CLUSTER,
    LARGEST_CONDITION,
    MOST_EXAMINED,
    MOST_SLOW,
    ROUNDING,
    WITHIN_ROUNDING,
)

MOST_REFINEMENTS = 6
# Growth rates closer than this share of the fastest are one.
SAME_RATE = 1e-6


@dataclass(frozen=True)
class Eigenpair:
    """A v = value E v and w* A = value w* E, with unit vectors on one component's `states`."""

    value: complex
    right: np.ndarray
    left: np.ndarray
    states: np.ndarray
    growth: float


@dataclass(frozen=True)
class Diagnosis:
    """`suspect` is computed to be unstable, and `unstable` is so beyond its own errors.

    With `may_grow`, some estimate lies beyond the boundary by more than rounding explains.
    """

    spectrum: Spectrum
    leading: Eigenpair | None = None
    unstable: Eigenpair | None = None
    marginal: Eigenpair | None = None
    suspect: Eigenpair | None = None
    may_grow: bool = False

    def distinct_rates(self, dt: float | None) -> np.ndarray:
        """The computed growth rates, fastest first."""
        rates = growth_rates(self.spectrum.values, dt)
        if self.suspect is not None:
            rates = np.sort(np.append(rates, self.suspect.growth))[::-1]
        return rates[np.append(True, -np.diff(rates) > SAME_RATE * abs(rates[0]))]


def diagnose(
    system: System, spectrum: Spectrum, shift: float = 0.0, deadline: float = math.inf
) -> Diagnosis:
    """Examine the rightmost estimates, and those that could hide growth behind them.

    `shift` has been added to every growth rate, and that sum was rounded too.
    """
    values, found, is_stable_seen = spectrum.values, Diagnosis(spectrum), False
    # Each distance beyond the boundary, in units of what rounding does to its own component.
    excess = _distance(values, system.dt) / (WITHIN_ROUNDING * spectrum.speeds[spectrum.owners])
    chosen, beyond = _worth_examining(values, excess, system.dt)
    for index in dict.fromkeys([*chosen, *beyond]):
        if index not in chosen and (found.may_grow or not found.marginal):
            break
        if (is_stable_seen or found.marginal) and not excess[index] > -LARGEST_CONDITION:
            continue
        heed(deadline)
        owner = spectrum.owners[index]
        pencil = _Pencil.of(system, np.flatnonzero(spectrum.components.labels == owner), shift)
        pair = pencil.refined(values[index])
        if pair is None:
            found = replace(found, may_grow=found.may_grow or excess[index] > 1)
            continue
        found = replace(found, leading=found.leading or pair)
        distance = _distance(pair.value, system.dt)
        error = EIGENVALUE_SAFETY * len(pair.states) * pencil.error(pair)
        if distance > error:
            return replace(found, unstable=pair, suspect=pair, may_grow=True)
        is_beyond = distance > WITHIN_ROUNDING * pencil.weight(pair)
        if found.marginal and not is_beyond:
            continue
        if marginal := _on_boundary(pencil, pair, values[spectrum.owners == owner]):
            found = replace(found, marginal=found.marginal or marginal)
        elif distance > 0:
            suspect = found.suspect or (pair if spectrum.is_complete else None)
            found = replace(found, suspect=suspect, may_grow=found.may_grow or is_beyond)
        is_stable_seen |= -distance > error
    return found if found.may_grow or not found.marginal else replace(found, suspect=None)


def _worth_examining(values: np.ndarray, excess: np.ndarray, dt: float | None) -> tuple[Any, Any]:
    """The rightmost, closest and slowest estimates; and all those beyond, the furthest first."""
    upper = np.flatnonzero(values.imag >= 0)
    closest = upper[np.argsort(abs(_distance(values[upper], dt)))[:2]]
    near = upper[excess[upper] > -LARGEST_CONDITION]
    slowest = near[np.argsort(abs(values[near] - (dt is not None)))[:MOST_SLOW]]
    near = near[np.argsort(-excess[near], kind="stable")]
    chosen = [*upper[:MOST_EXAMINED], *closest, *slowest, *near[:MOST_EXAMINED]]
    return chosen, near[excess[near] > 1]


def _distance(value: Any, dt: float | None) -> Any:
    """How far beyond the stability boundary a point lies."""
    return value.real if dt is None else abs(value) - 1


def refined_pair(system: System, spectrum: Spectrum, index: int) -> Eigenpair | None:
    states = np.flatnonzero(spectrum.components.labels == spectrum.owners[index])
    return _Pencil.of(system, states).refined(spectrum.values[index])


def extended(system: System, pair: Eigenpair) -> Eigenpair:
    """The pair with its vectors on all the states, those of other components too."""
    if len(pair.states) == system.states:
        return pair
    return _Pencil.of(system, np.arange(system.states)).at(pair.value) or pair


def _on_boundary(pencil: "_Pencil", pair: Eigenpair, siblings: np.ndarray) -> Eigenpair | None:
    """The pair moved to the boundary, if rounding the entries could have moved it off."""
    # Rounding scatters a repeated eigenvalue widely, but leaves the mean of the pieces in place.
    distances, weight = abs(siblings - pair.value), pencil.weight(pair)
    near = np.sum(distances <= EIGENVALUE_SAFETY * pencil.error(pair))
    cluster = siblings[np.argsort(distances)][: min(near, LARGEST_CLUSTER)]
    means = [(cluster[:count].mean(), weight) for count in range(2, len(cluster) + 1)]
    for value, size in [(pair.value, pencil.sensitivity(pair)), *means]:
        if abs(_distance(value, pencil.dt)) <= WITHIN_ROUNDING * size:
            moved = pencil.at(complex(0, value.imag) if pencil.dt is None else value / abs(value))
            if moved and pencil.misfit(moved) <= WITHIN_ROUNDING * pencil.weight(moved):
                return moved
    return None


@dataclass(frozen=True)
class _Pencil:
    """A and E on one strongly connected component."""

    A: Sparse
    E: Sparse
    dt: float | None
    states: np.ndarray
    # The multiple of E that a shift may have cancelled in A, or when sampled added to its errors.
    cancelled: float

    @classmethod
    def of(cls, system: System, states: np.ndarray, shift: float = 0.0) -> "_Pencil":
        A, E = system.A[states][:, states], system.E[states][:, states]
        return cls(A, E, system.dt, states, abs(shift) * (system.dt or 1))

    def at(self, value: complex) -> Eigenpair | None:
        """The vectors that come closest to making `value` an eigenvalue, by inverse iteration."""
        shift = value if value.imag else value.real
        vectors = near_null_vectors(self.A - shift * self.E)
        if vectors is None:
            return None
        return Eigenpair(value, *vectors, self.states, float(growth_rates(value, self.dt)))

    def refined(self, estimate: complex) -> Eigenpair | None:
        """Newton's method, for as long as it shrinks the error."""
        best = self.at(estimate)
        for _ in range(MOST_REFINEMENTS):
            if best is None or not self.overlap(best):
                break
            step = np.vdot(best.left, self.residual(best)) / self.overlap(best)
            following = self.at(best.value + step) if step and np.isfinite(step) else None
            if following is None or not self.error(following) < 2 * self.error(best):
                break
            best, previous = following, best
            if self.error(best) > self.error(previous) / 2:
                break
        return best

    def residual(self, pair: Eigenpair) -> np.ndarray:
        return self.A @ pair.right - pair.value * (self.E @ pair.right)

    def overlap(self, pair: Eigenpair) -> complex:
        return np.vdot(pair.left, self.E @ pair.right)

    def weight(self, pair: Eigenpair) -> float:
        """The size of the entries that the mode touches."""
        sizes = abs(self.A) + (abs(pair.value) + self.cancelled) * abs(self.E)
        return abs(pair.left) @ (sizes @ abs(pair.right))

    def misfit(self, pair: Eigenpair) -> float:
        return float(abs(pair.left) @ abs(self.residual(pair)))

    def error(self, pair: Eigenpair) -> float:
        """The first-order bound on the distance to a true eigenvalue."""
        overlap, noise = abs(self.overlap(pair)), 4 * ROUNDING * self.weight(pair)
        return (self.misfit(pair) + noise) / overlap if overlap else np.inf

    def sensitivity(self, pair: Eigenpair) -> float:
        """How far across the boundary real, relative changes of the entries move the value.

        Movement along the boundary does not count: rounding a stiffness changes no damping.
        """
        overlap = self.overlap(pair)
        outward = 1.0 if self.dt is None else np.exp(1j * np.angle(pair.value))
        phase = np.exp(-1j * np.angle(overlap)) / outward
        moves = 0.0
        for M, each in ((self.A, phase), (self.E, phase * (pair.value + self.cancelled))):
            products = each * pair.left.conj()[row_indices(M)] * pair.right[M.indices]
            moves += abs(products.real * M.data).sum()
        return moves / max(abs(overlap), 1 / LARGEST_CONDITION) + abs(pair.value)


def near_null_vectors(matrix: Sparse) -> tuple[np.ndarray, np.ndarray] | None:
    """The right and left singular vectors of the smallest singular value, if that is tiny."""
    matrix = matrix * np.ldexp(1.0, -max(math.frexp(abs(matrix.data).max(initial=0))[1], -1000))
    factors = factor(matrix)
    noise = np.random.default_rng(0)
    for size in (2 * ROUNDING, 16 * ROUNDING):
        if factors is None:
            # An exactly singular matrix has no factors, but one rounding away it has.
            nudge = size * (abs(matrix).sum(axis=1) + (not matrix.nnz))
            nudge[nudge == 0] = nudge.max()
            factors = factor(matrix + diagonal(nudge * noise.uniform(0.5, 1, len(nudge))))
    if factors is None:
        return None
    right = noise.standard_normal(matrix.shape[0])
    for _ in range(3):
        left = _normalised(factors.solve(right, "H"))
        right = _normalised(factors.solve(left))
    return (right, left) if np.all(np.isfinite(right)) else None


def _normalised(vector: np.ndarray) -> np.ndarray:
    """Unit length, with the largest entry real."""
    vector = vector / vector[abs(vector).argmax()]
    return vector / np.linalg.norm(vector)
