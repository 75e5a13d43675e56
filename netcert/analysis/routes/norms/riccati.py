"""H-infinity certificates with a dense P, from a Riccati equation just above the attained gain."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import scipy.sparse as sp

from netcert import costs
from netcert.analysis.evidence import Finding
from netcert.analysis.routes.dense import LARGE_ORDER, SOURCE, dense_model, dense_models, dense_step
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import Step, Task
from netcert.numerics.dense import margins
from netcert.numerics.dense.model import DenseModel
from netcert.numerics.dense.riccati import solve_riccati, squared_gain_of
from netcert.numerics.linear_algebra import heed
from netcert.proof import Claim

MOST_RESTARTS, MOST_HINTS, MOST_WIDENINGS = 5, 8, 3
# Beyond two, levels are tried only for this many predicted seconds.
TRYING_SECONDS = 60.0
# On a large model, a level further from the norm needs fewer Newton steps.
LARGE_SLACK = 30
# Levels to fall back on, as shares of the gain. The fourth still brackets within 1 %.
WIDER_ROOMS = (1e-9, 1e-6, 1e-4, 6e-3, 0.05, 1, 30)
# A transfer function that is zero, or nearly, gives no scale; the balanced model does.
ABSOLUTE_ROOMS = (1e-12, 1e-9, 1e-6, 1e-3, 1)
MARGIN_MULTIPLES = (1, 4, 1 / 32)
# The solution is taken to be about this many times the Gramian.
ABOVE_GRAMIAN = 2
# No state's margin counts as cheaper than the median, or than this share of the dearest.
CHEAPEST = 1e-14


def steps(task: Task) -> list[Step]:
    return [dense_step(task, "dense Riccati equation", _bound_hinf, costs.RICCATI)]


def _bound_hinf(task: Task) -> Iterator[Finding]:
    yield from search_gain(task)
    for posed, model in dense_models(task, dense_model(task)):
        yield from task.until_tighter(_rising_levels(task, posed, model))


def _rising_levels(task: Task, posed: Task, model: DenseModel) -> Iterator[Finding]:
    """Claims at ever higher levels, starting afresh whenever a higher gain turns up."""
    most_tries = 2 + int(TRYING_SECONDS / (costs.RICCATI * len(model.F) ** 3))
    for _ in range(MOST_RESTARTS):
        for level, room, margin in islice(_trials(task, model), most_tries):
            heed(model.deadline)
            upper = level + room / 2
            X, frequencies = _solve(model, level, margin, upper)
            if X is not None:
                yield posed.offer(SOURCE, Claim("hinf", sp.csr_array(X / upper), upper))
                continue
            yield from search_gain(task, list(frequencies[:MOST_HINTS]))
            if task.lower > level - room / 2:
                break
        else:
            return


def _solve(
    model: DenseModel, level: float, margin: np.ndarray, upper: float
) -> tuple[np.ndarray | None, np.ndarray]:
    """On an enclosure, the solution itself shows where its margin must be wider than guessed."""
    X, frequencies = solve_riccati(model, level, model.weight(np.diag(margin)), upper)
    for _ in range(MOST_WIDENINGS if model.radius is not None else 0):
        if X is None:
            break
        weights = 1 / np.sqrt(np.maximum(-model.operator(X).diagonal(), margin))
        needed = margins.FITTED_SPARE * margins.covering(margins.errors_in(model, X), weights)
        if np.all(needed <= margin):
            break
        margin = np.maximum(margin, 2 * needed)
        X, frequencies = solve_riccati(model, level, model.weight(np.diag(margin)), upper, X)
    return X, frequencies


def _trials(task: Task, model: DenseModel) -> Iterator[tuple[float, float, np.ndarray]]:
    """Each level, its room above the attained gain, and a margin that uses part of that room."""
    gramian, gain = model.gramian, task.lower
    prices: dict[int, float] = {}
    for room in _rooms(task, gain):
        level = gain + room
        if level >= task.upper:
            return
        if model.radius is not None and gain:
            yield level, room, _fitted_margin(model, level, room)
            continue
        shapes = margins.shapes(model, gramian, margins.errors_in(model, gramian))
        for index, margin in enumerate(shapes):
            if index not in prices:
                prices[index] = _price(model, model.rough(np.diag(margin)))
            for multiple in MARGIN_MULTIPLES:
                yield level, room, margin * (multiple * room * level / prices[index])


def _price(model: DenseModel, cushion: np.ndarray) -> float:
    return squared_gain_of(model, cushion) if model.system.B.nnz else 1.0


def _fitted_margin(model: DenseModel, level: float, room: float) -> np.ndarray:
    """A plain margin; or else one that spares the states which a slow mode makes dear.

    Those get what they need even beyond the room, since they cost it far from the peak.
    """
    X = ABOVE_GRAMIAN * model.gramian
    feedback = np.sum((model.U.T @ (X @ model.G) / level) ** 2, axis=1)
    beside = feedback + model.outputs.diagonal()
    fit = partial(margins.fitted, model, X, lambda P: room * level / _price(model, P), beside)
    if (best := fit(rounds=1)).excess > 1:
        cost = np.sum(np.linalg.solve(model.F.astype(float), model.G.astype(float)) ** 2, axis=1)
        cost += model.excitation**2
        best = fit(1 / (cost + max(np.median(cost), CHEAPEST * cost.max())), rounds=1)
    errors, margin = margins.errors_in(model, abs(X) + abs(best.cushion)), best.margin
    for _ in range(margins.RESHAPINGS):
        needed = margins.covering(errors, 1 / np.sqrt(margin + beside))
        margin = np.maximum(margin, 2 * margins.FITTED_SPARE * needed)
    return margin


def _rooms(task: Task, gain: float) -> list[float]:
    slack = task.slack(gain) * (LARGE_SLACK if task.system.states > LARGE_ORDER else 1)
    shares = [slack, *(each for each in WIDER_ROOMS if each > 1.5 * slack)]
    rooms = [gain * share for share in shares if gain * share > 0]
    return rooms + [each for each in ABSOLUTE_ROOMS if each > 100 * gain]
