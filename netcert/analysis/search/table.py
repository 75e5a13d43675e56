"""Every route, in the stages of the search, with the methods that may take it.

The routes of one stage compete by cost until its condition holds. Then the next stage begins.
"""

from collections.abc import Callable
from functools import partial

from netcert.analysis.goal import Method
from netcert.analysis.routes import (
    closed_forms,
    deflation,
    dense,
    eigenvalues,
    lmis,
    neighbour,
    truncated,
)
from netcert.analysis.routes.norms import (
    anchor,
    cascade,
    low_rank,
    peak_gain,
    positive_system,
    riccati,
    stored_energy,
    trivial,
    truncated_riccati,
)
from netcert.analysis.task import Route, Task
from netcert.analysis.transforms.scaling import graded
from netcert.analysis.transforms.shifts import slowed_by_share, slowed_into_gap
from netcert.analysis.transforms.view import View
from netcert.numerics.tolerances import BARELY, SLIGHTLY

AUTO, PATTERN, DENSE, SOLVER = Method
ANY = ~Method(0)
Pose = Callable[[Task], View | None]


class Row:
    """Each of `on` in turn gives the route its view, or None to leave it out.

    With no answer and no time limit, the first step that `insists` may take however long.
    """

    def __init__(self, route: Route, methods: Method = ANY, *on: Pose, insists: bool = False):
        self.route, self.methods, self.on, self.insists = route, methods, on, insists


class Stage:
    def __init__(self, until: Callable[[Task], object], *rows: Row) -> None:
        self.until, self.rows = until, rows


def _has_verdict(task: Task) -> bool:
    return task.evidence().verdict is not None


def _is_stable(task: Task) -> bool:
    return task.evidence().is_stable


def _is_diagnosed(task: Task) -> object:
    """Whether the eigenvalues rule out a proof of stability."""
    return task.diagnosis and (task.diagnosis.unstable or task.diagnosis.marginal)


def _has_no_growth_to_exclude(task: Task) -> object:
    found = task.diagnosis
    is_open = found and found.marginal and not (found.unstable or found.spectrum.is_complete)
    is_open = is_open and not task.goal.is_doubled
    return not is_open or _has_verdict(task) or task.evidence().is_marginal


def _has_no_growth_to_prove(task: Task) -> object:
    is_suspect = task.diagnosis and task.diagnosis.suspect
    return _has_verdict(task) or task.goal.is_about_margin or not is_suspect


def _is_bounded(task: Task) -> bool:
    return task.goal.is_bounded_by(task.evidence())


def _has_bound(task: Task) -> bool:
    return task.evidence().above is not None or _is_bounded(task)


def _with_ports(task: Task) -> View | None:
    return task.goal.for_norm if task.goal.wants_bound else None


def _unless_cascade(task: Task) -> View | None:
    return None if task.view.depths.any() else task.view


def _slowed(share: float, task: Task) -> View | None:
    found = task.diagnosis
    return slowed_by_share(task.view, found, share) if found and not found.may_grow else None


def _in_gap(task: Task) -> View | None:
    return slowed_into_gap(task.view, task.diagnosis) if task.diagnosis else None


def _graded(task: Task) -> View | None:
    return graded(task.view)


_PROVE_GROWTH = Stage(
    _has_no_growth_to_prove,
    Row(dense.lyapunov, AUTO | DENSE, _in_gap, insists=True),
    Row(lmis.steps, ANY, _in_gap, insists=True),
    Row(lmis.steps, ANY, _in_gap, _graded, insists=True),
    Row(deflation.steps, AUTO),
    Row(truncated.lyapunov, AUTO, _in_gap),
)
STABILITY = (
    Stage(_has_verdict, Row(neighbour.steps, AUTO)),
    Stage(_has_verdict, Row(closed_forms.before_the_frame, AUTO)),
    Stage(
        _has_verdict,
        Row(closed_forms.any_form, AUTO),
        Row(closed_forms.on_pattern, PATTERN | DENSE),
        Row(closed_forms.on_pattern, SOLVER, _with_ports),
    ),
    Stage(_has_verdict, Row(lmis.narrowest, SOLVER, insists=True)),
    Stage(_is_stable, Row(eigenvalues.rightmost)),
    # Arnoldi's method may have missed a growing mode behind the one on the boundary.
    Stage(
        _has_no_growth_to_exclude,
        Row(eigenvalues.every_one),
        Row(closed_forms.any_form, ANY, partial(_slowed, BARELY)),
        Row(closed_forms.after_a_wait, ANY, partial(_slowed, SLIGHTLY)),
    ),
    _PROVE_GROWTH,
    Stage(
        lambda task: _has_verdict(task) or _is_diagnosed(task),
        Row(dense.lyapunov, AUTO | DENSE, insists=True),
        Row(lmis.steps, ~SOLVER, insists=True),
        Row(lmis.wider, SOLVER, insists=True),
        Row(lmis.steps, ANY, _graded, insists=True),
        Row(closed_forms.on_pattern, ~SOLVER, _graded),
        Row(truncated_riccati.lyapunov, AUTO, _unless_cascade),
        Row(truncated.lyapunov, AUTO, _unless_cascade),
    ),
    Stage(lambda task: _is_stable(task) or _is_diagnosed(task), Row(eigenvalues.every_one)),
    _PROVE_GROWTH,
)

TRIVIAL = Stage(_is_bounded, Row(trivial.steps))
_FIRST_BOUND = Stage(_is_bounded, Row(anchor.in_case, AUTO))
_LAST_RESORT = Stage(_has_bound, Row(anchor.steps, AUTO), Row(lmis.steps, DENSE, insists=True))
_H2 = (
    Stage(_is_bounded, Row(stored_energy.h2_if_enough, AUTO)),
    _FIRST_BOUND,
    Stage(
        _is_bounded,
        Row(dense.gramian, AUTO),
        Row(dense.gramian, DENSE, insists=True),
        Row(truncated.gramian, AUTO),
        Row(cascade.gramian, AUTO),
        Row(low_rank.gramian, AUTO),
        Row(truncated.lower_bound, PATTERN | SOLVER),
    ),
    Stage(_is_bounded, Row(stored_energy.h2, AUTO), Row(anchor.for_dense_outputs, AUTO)),
    # An LMI gives no lower bound, and seldom a tight upper one.
    Stage(_is_bounded, Row(lmis.steps, ~DENSE, insists=True)),
    _LAST_RESORT,
)
_HINF = (
    Stage(_is_bounded, Row(peak_gain.early)),
    Stage(_is_bounded, Row(stored_energy.hinf, AUTO)),
    _FIRST_BOUND,
    Stage(
        _is_bounded,
        Row(truncated_riccati.steps, AUTO),
        Row(positive_system.steps, AUTO),
        Row(low_rank.riccati, AUTO),
        Row(riccati.steps, AUTO | DENSE, insists=True),
        Row(lmis.steps, ~DENSE, insists=True),
    ),
    _LAST_RESORT,
    Stage(lambda task: _is_bounded(task) and task.lower, Row(peak_gain.steps)),
)
NORMS = {"h2": _H2, "hinf": _HINF}
