"""Modes that no state feedback can move, whatever its pattern: the only ground for "impossible"."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from netcert.analysis import analyse
from netcert.analysis.explain.outcome import REFUTED
from netcert.model import System, pattern_of
from netcert.numerics.spectrum import growth_rates
from netcert.numerics.tolerances import CANCELLED, CLEARLY
from netcert.options import Options
from netcert.result import Verdict
from netcert.synthesis.plant import Plant, Units

LARGEST_DENSE, MOST_EXAMINED = 300, 20


class Unreached(NamedTuple):
    """A mode, the states among which it lies, and the verdict and status that it forces."""

    growth: float
    frequency: float
    states: np.ndarray
    verdict: Verdict
    status: int


def undriven_mode(plant: Plant, options: Options) -> Unreached | None:
    """Analyse the states to which no path leads from an actuator."""
    driven = np.flatnonzero(np.diff(plant.Bu.indptr))
    is_cut_off = np.ones(plant.states, dtype=bool)
    if driven.size:
        links = sp.csr_array((pattern_of(plant.A) + pattern_of(plant.E)).T, dtype=float)
        is_cut_off = np.isinf(dijkstra(links, indices=driven, min_only=True))
    if not (states := np.flatnonzero(is_cut_off)).size:
        return None
    rest = System(plant.A[states][:, states], E=plant.E[states][:, states], dt=plant.dt)
    result = analyse(rest, "stability", Options(decay=options.decay, time_limit=options.time_limit))
    if result.mode is None or not (result.status == REFUTED or result.verdict == "marginal"):
        return None
    verdict = "inconclusive" if result.verdict == "stable" else result.verdict
    return Unreached(
        result.mode["growth_rate"], result.mode["frequency"], states, verdict, result.status
    )


def cancelled_mode(plant: Plant, units: Units, decay: float) -> Unreached | None:
    """A mode on which the actuators' effects cancel, as on identical twins. The plant is balanced,
    and hastened by `decay`.

    This is Hautus's test, entry by entry, so that a faint effect is not taken for none.
    """
    if plant.states > LARGEST_DENSE:
        return None
    A, E, B = (each.toarray() for each in (plant.A, plant.E, plant.Bu))
    B = B / np.where(B.any(axis=0), abs(B).max(axis=0), 1.0)
    values = la.eigvals(A, E)
    beyond = values.real if plant.dt is None else abs(values) - 1
    order = np.argsort(-beyond)
    is_growing = (beyond > CLEARLY * la.norm(la.solve(E, A), 1)) & (values.imag >= 0)
    for value in values[order[is_growing[order]]][:MOST_EXAMINED]:
        pencil, sizes = np.hstack([A - value * E, B]), np.hstack([abs(A) + abs(value * E), abs(B)])
        left = la.svd(pencil, full_matrices=False)[0][:, -1].conj()
        left[abs(left) < CANCELLED] = 0
        if np.all(abs(left @ pencil) <= CANCELLED * (abs(left) @ sizes)):
            frequency = value.imag if plant.dt is None else abs(np.angle(value)) / plant.dt
            rate, frequency = np.ldexp([growth_rates(value, plant.dt), frequency], units.time)
            verdict: Verdict = "unstable" if rate > (1 + CLEARLY) * decay else "inconclusive"
            return Unreached(rate - decay, frequency, np.flatnonzero(left), verdict, REFUTED)
    return None
