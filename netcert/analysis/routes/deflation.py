"""Prove a computed mode unstable by deflation.

Take P0 for the model slowed just enough to be stable, and subtract a multiple of w w*. Slowed a
little less, L(P0) fails only along the mode, which is where L(w w*) is positive.

Where no closed form gives P0, feedback from w*Ex moves the rightmost modes out of the way instead.
A P0 for that loop also fails only along those modes, and it decays as fast as the others allow.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import norm

from netcert import costs
from netcert.analysis.evidence import Finding
from netcert.analysis.routes import truncated
from netcert.analysis.routes.closed_forms import forms_for
from netcert.analysis.task import NOT_APPLICABLE, Step, Task
from netcert.analysis.transforms.shifts import slowed
from netcert.analysis.transforms.view import View
from netcert.model import Sparse, System, with_matrices
from netcert.numerics.linear_algebra import heed, symmetric
from netcert.numerics.modes import Eigenpair, extended, refined_pair
from netcert.proof import Claim

# The model is shifted to either side of the mode by this share of the gap to the next one.
NEARNESS = 1 / 32
WEIGHTS = (4, 256)
# The mode's left eigenvector is cut off where it falls below this share of its largest entry.
NEGLIGIBLE_TAIL = 1e-7
WIDEST_MODE = 5000
# Feedback moves so many modes at most, if each is this narrow. The loop is cut off coarsely.
MOST_MOVED, WIDEST_MOVED, COARSE_TAIL = 5, 1000, 1e-3
MOVED_WEIGHTS = (8, 512)


def steps(task: Task) -> Iterator[Step]:
    if task.diagnosis is None or task.diagnosis.unstable is None:
        return
    pair = extended(task.system, task.diagnosis.unstable)
    support = _cut(pair.left, NEGLIGIBLE_TAIL) != 0
    width, work = int(support.sum()), task.goal.work
    rates = np.append(task.diagnosis.distinct_rates(task.system.dt), 0)
    offset = NEARNESS * min(pair.growth, rates[0] - rates[1])
    if width <= WIDEST_MODE and offset > 0 and len(support) == task.system.states:
        seconds = work.seconds(*costs.DEFLATION) + costs.DEFLATION[0] * width**2
        seconds += costs.DENSE_MODE * width**3
        size = work.bytes + costs.DENSE_BYTES * width**2
        run = partial(_deflate, task, pair, pair.left * support, offset)
        yield Step("deflation of the mode", run, seconds, size)
        if width <= WIDEST_MOVED:
            yield from _after_feedback(task, pair, offset, rates[0] - rates[:-1].min())


def _deflate(task: Task, pair: Eigenpair, w: np.ndarray, offset: float) -> Iterator[Finding]:
    stable, barely = (slowed(task.view, pair.growth + each) for each in (offset, -offset))
    E, parts = task.system.E, _parts(w)
    x, moved = _direction(task, pair), E @ pair.right
    yield NOT_APPLICABLE
    for form in forms_for(stable.system).values():
        if (P0 := form()) is None:
            continue
        least = np.vdot(moved, P0 @ moved).real / abs(np.vdot(w, moved)) ** 2
        for weight in WEIGHTS:
            heed(task.budget.deadline)
            P = symmetric(P0 - weight * least * (parts.T @ parts))
            yield task.on(barely).offer_as_found(Claim("unstable", P, x=x))


def _direction(task: Task, pair: Eigenpair) -> np.ndarray:
    return max(pair.right.real, pair.right.imag, key=lambda v: abs(pair.left @ (task.system.E @ v)))


def _after_feedback(task: Task, pair: Eigenpair, offset: float, spread: float) -> Iterator[Step]:
    """`spread` is that of the computed growth rates."""
    barely = task.on(slowed(task.view, pair.growth - offset))
    shift, system = 2 * max(spread, pair.growth), barely.system
    loops = [_loop(system, each, shift) for each in _rightmost_modes(task, pair)]
    A = system.A - sum(gain @ _coarse(w) @ system.E for gain, w, _ in loops)
    closed = View(with_matrices(system, A=sp.csr_array(A)))

    def deflated(step: Step) -> Iterator[Finding]:
        if (P0 := step.first_P()) is None:
            return
        relief = sum(norm(P0 @ gain) ** 2 / rate * (w.T @ w) for gain, w, rate in loops)
        for weight in MOVED_WEIGHTS:
            P = symmetric(P0 - weight * relief)
            yield barely.offer_as_found(Claim("unstable", P, x=_direction(task, pair)))

    for step in truncated.lyapunov(task.on(closed)):
        method, run = f"deflated {step.method}", step.run and partial(deflated, step)
        yield replace(step, method=method, run=run, is_decisive=True)


def _rightmost_modes(task: Task, pair: Eigenpair) -> list[Eigenpair]:
    assert task.diagnosis is not None
    spectrum, modes = task.diagnosis.spectrum, [pair]
    for index in np.flatnonzero(spectrum.values.imag >= 0)[:MOST_MOVED]:
        other = refined_pair(task.system, spectrum, index)
        if other is None or np.isclose([each.value for each in modes], other.value).any():
            continue
        other = extended(task.system, other)
        is_whole = len(other.left) == task.system.states
        if is_whole and np.count_nonzero(_cut(other.left, NEGLIGIBLE_TAIL)) <= WIDEST_MOVED:
            modes.append(other)
    return modes


def _loop(system: System, mode: Eigenpair, shift: float) -> tuple[Sparse, Sparse, float]:
    """F and W, with which A - F W E slows the mode by `shift`, and the rate of |W E x|."""
    overlap = np.vdot(mode.left, system.E @ mode.right)
    value = np.vdot(mode.left, system.A @ mode.right) / overlap
    move = shift if system.dt is None else -value * np.expm1(-shift * system.dt)
    gain = _cut(system.E @ mode.right, COARSE_TAIL) * move / overlap * (1 + bool(mode.value.imag))
    F, W = (_parts(x) for x in (gain, _cut(mode.left, NEGLIGIBLE_TAIL)))
    return F.T, W, value.real if system.dt is None else (abs(value) ** 2 - 1) / 2


def _cut(vector: np.ndarray, share: float) -> np.ndarray:
    return vector * (abs(vector) > share * abs(vector).max())


def _coarse(parts: Sparse) -> Sparse:
    return sp.csr_array(parts.multiply(abs(parts) > COARSE_TAIL * abs(parts).max()))


def _parts(vector: np.ndarray) -> Sparse:
    return sp.csr_array(np.array([vector.real, vector.imag]))
