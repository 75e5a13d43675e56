"""Decide from computed eigenpairs whether a model is clearly unstable, or marginal.

Every tolerance is relative to the entries of A and E that the mode itself touches, so a slow mode
of a stiff model is not mistaken for zero, and the units do not matter.
"""

from dataclasses import dataclass, replace

import numpy as np

from netcert.analysis.linear_algebra import ROUNDING, diagonal, factor, row_indices
from netcert.analysis.spectrum import Spectrum, growth_rates
from netcert.model import Sparse, System

# A relative change of the entries this small counts as rounding.
WITHIN_ROUNDING = 32 * ROUNDING
# Ill-conditioning widens the marginal band by at most this much: beyond, nothing is known.
LARGEST_CONDITION = 1e3
# An eigenvalue of order n lies within n first-order errors of its estimate. This is on top.
SAFETY = 16
MOST_EXAMINED, MOST_REFINEMENTS, LARGEST_CLUSTER = 8, 6, 8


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
    """`suspect` is computed to be unstable, and `unstable` is so beyond its own errors."""

    spectrum: Spectrum
    leading: Eigenpair | None = None
    unstable: Eigenpair | None = None
    marginal: Eigenpair | None = None
    suspect: Eigenpair | None = None


def diagnose(system: System, spectrum: Spectrum) -> Diagnosis:
    """Examine the rightmost estimates, and those nearest the boundary."""
    rates = growth_rates(spectrum.values, system.dt)
    upper_half = np.flatnonzero(spectrum.values.imag >= 0)
    nearest = upper_half[np.argsort(abs(rates[upper_half]))[:2]]
    found = Diagnosis(spectrum)
    for index in dict.fromkeys([*upper_half[:MOST_EXAMINED], *nearest]):
        owner = spectrum.owners[index]
        pencil = _Pencil.of(system, np.flatnonzero(spectrum.components.labels == owner))
        pair = pencil.refined(spectrum.values[index])
        if pair is None:
            continue
        found = replace(found, leading=found.leading or pair)
        error = pencil.error(pair)
        if pencil.distance(pair.value) > SAFETY * len(pair.states) * error:
            return replace(found, unstable=pair, suspect=pair)
        if marginal := _on_boundary(pencil, pair, spectrum.values[spectrum.owners == owner]):
            return replace(found, marginal=marginal)
        if pair.growth > 0 and spectrum.is_complete:
            found = replace(found, suspect=found.suspect or pair)
        if -pencil.distance(pair.value) > SAFETY * len(pair.states) * error and rates[index] < 0:
            break
    return found


def extended(system: System, pair: Eigenpair) -> Eigenpair:
    """The pair with its vectors on all the states, those of other components too."""
    if len(pair.states) == system.states:
        return pair
    return _Pencil.of(system, np.arange(system.states)).at(pair.value) or pair


def _on_boundary(pencil: "_Pencil", pair: Eigenpair, siblings: np.ndarray) -> Eigenpair | None:
    """The pair moved to the boundary, if rounding the entries could have moved it off."""
    if abs(pencil.distance(pair.value)) <= WITHIN_ROUNDING * pencil.sensitivity(pair):
        moved = pencil.at(pencil.boundary_point(pair.value))
        if moved and pencil.is_exact(moved):
            return moved
    # Rounding scatters a repeated eigenvalue widely, but leaves the mean of the pieces in place.
    distances = abs(siblings - pair.value)
    cluster = siblings[np.argsort(distances)][: np.sum(distances <= SAFETY * pencil.error(pair))]
    for count in range(2, min(len(cluster), LARGEST_CLUSTER) + 1):
        mean = cluster[:count].mean()
        if abs(pencil.distance(mean)) <= WITHIN_ROUNDING * pencil.weight(pair):
            moved = pencil.at(pencil.boundary_point(mean))
            if moved and pencil.is_exact(moved):
                return moved
    return None


@dataclass(frozen=True)
class _Pencil:
    """A and E on one strongly connected component."""

    A: Sparse
    E: Sparse
    dt: float | None
    states: np.ndarray

    @classmethod
    def of(cls, system: System, states: np.ndarray) -> "_Pencil":
        return cls(system.A[states][:, states], system.E[states][:, states], system.dt, states)

    def distance(self, value: complex) -> float:
        """How far beyond the stability boundary a point lies."""
        return value.real if self.dt is None else abs(value) - 1

    def boundary_point(self, value: complex) -> complex:
        return complex(0, value.imag) if self.dt is None else value / abs(value)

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
        return abs(pair.left) @ ((abs(self.A) + abs(pair.value) * abs(self.E)) @ abs(pair.right))

    def misfit(self, pair: Eigenpair) -> float:
        return float(abs(pair.left) @ abs(self.residual(pair)))

    def is_exact(self, pair: Eigenpair) -> bool:
        return self.misfit(pair) <= WITHIN_ROUNDING * self.weight(pair)

    def error(self, pair: Eigenpair) -> float:
        """The first-order bound on the distance to a true eigenvalue."""
        overlap = abs(self.overlap(pair))
        return (
            (self.misfit(pair) + 4 * ROUNDING * self.weight(pair)) / overlap if overlap else np.inf
        )

    def sensitivity(self, pair: Eigenpair) -> float:
        """How far across the boundary real, relative changes of the entries move the value.

        Movement along the boundary does not count: rounding a stiffness changes no damping.
        """
        overlap = self.overlap(pair)
        outward = 1.0 if self.dt is None else np.exp(1j * np.angle(pair.value))
        phase = np.exp(-1j * np.angle(overlap)) / outward
        moves = sum(
            abs(
                (each * pair.left.conj()[row_indices(M)] * pair.right[M.indices]).real * M.data
            ).sum()
            for M, each in ((self.A, phase), (self.E, phase * pair.value))
        )
        return moves / max(abs(overlap), 1 / LARGEST_CONDITION) + abs(pair.value)


def near_null_vectors(matrix: Sparse) -> tuple[np.ndarray, np.ndarray] | None:
    """The right and left singular vectors of the smallest singular value, if that is tiny."""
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
