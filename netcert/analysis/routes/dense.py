"""Certificates with a dense P, from Lyapunov equations."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.planning import require_memory
from netcert.analysis.task import Step, Task
from netcert.analysis.transforms.scaling import scaled
from netcert.model import System
from netcert.numerics.dense.margins import gramian_brackets, lyapunov_matrices, quick_brackets
from netcert.numerics.dense.model import DenseModel
from netcert.numerics.linear_algebra import diagonal, stored
from netcert.proof import Claim, h2_lower, h2_upper

SOURCE = Source("dense")
# Above this order each solve is dear, so the bounds get more room where that saves some.
LARGE_ORDER = 500


def lyapunov(task: Task) -> list[Step]:
    step = dense_step(task, "dense Lyapunov equation", _prove_inertia, costs.LYAPUNOV)
    return [replace(step, bytes=costs.LYAPUNOV_BYTES * step.order**2)]


def gramian(task: Task, wants_upper: bool = True) -> list[Step]:
    run = partial(_bracket_h2, wants_upper=wants_upper)
    order, (per_cube, per_square) = _order(task.system), costs.LARGE_GRAMIAN
    per_cube = per_cube + per_square / order if order > LARGE_ORDER else costs.GRAMIAN
    return [dense_step(task, "dense Gramian", run, per_cube)]


def dense_step(task: Task, method: str, run: Callable, per_cube: float) -> Step:
    order = _order(task.system)
    step = Step(method, partial(run, task), per_cube * order**3, costs.DENSE_BYTES * order**2)
    return replace(step, is_decisive=True, is_exhaustive=True, order=order)


def require_room(task: Task) -> None:
    order = _order(task.goal.frame.system if task.goal.wants_bound else task.system)
    require_memory("a dense P", costs.DENSE_BYTES * order**2, task.goal.options)


def _order(system: System) -> int:
    return system.states + (system.inputs + system.outputs) // 8


def dense_model(task: Task) -> DenseModel:
    """On a large model a failed check is dear, so the margins allow for the width of its frame."""
    view, order, radius = task.view, task.system.states, None
    if view.framing and "A" in view.framing.model.radii and order > LARGE_ORDER:
        rows, columns = (np.full(order, each) for each in (view.equations - view.time, view.states))
        left, right = (aslinearoperator(diagonal(np.exp2(each))) for each in (rows, columns))
        radius = left @ view.framing.model.radii["A"] @ right
    return DenseModel(task.system, task.budget.deadline, radius)


def dense_models(task: Task, model: DenseModel) -> Iterator[tuple[Task, DenseModel]]:
    """The task's model in the scalings worth trying for a norm, the best first."""
    if (exponents := model.evening_exponents()) is not None:
        evened = task.on(scaled(task.view, exponents, -exponents))
        yield evened, dense_model(evened)
    yield task, model


def _prove_inertia(task: Task) -> Iterator[Finding]:
    for P in lyapunov_matrices(dense_model(task)):
        yield from task.offer_inertia(SOURCE, stored(P))


def _bracket_h2(task: Task, wants_upper: bool) -> Iterator[Finding]:
    for posed, bracket in _brackets(task):
        above, below = map(stored, bracket)
        claims = [Claim("h2", above, h2_upper(posed.system, above))] if wants_upper else []
        claims.append(Claim("h2", Q=below, lower=h2_lower(posed.system, below)))
        yield posed.offer(SOURCE, *claims)
        if task.lower and not wants_upper:
            return


def _brackets(task: Task) -> Iterator[tuple[Task, tuple[np.ndarray, np.ndarray]]]:
    model = dense_model(task)
    if task.system.states > LARGE_ORDER:
        yield from ((task, each) for each in quick_brackets(model, task.anchor, task.slack))
    for posed, posed_model in dense_models(task, model):
        yield from ((posed, each) for each in gramian_brackets(posed_model, task.slack))
