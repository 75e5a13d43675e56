"""Stability certificates that need no optimisation, and cost about as much as their check."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np
import scipy.sparse as sp

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes.norms import low_rank
from netcert.analysis.task import NOT_APPLICABLE, Step, Task
from netcert.lmi.pattern import Pattern, fits_pattern
from netcert.model import Sparse, System, has_mass_matrix, partition_of
from netcert.numerics.energy import energy
from netcert.numerics.linear_algebra import diagonal, is_diagonal, symmetric
from netcert.numerics.positive import dominant_diagonal, local_solutions
from netcert.numerics.spectrum import strong_components
from netcert.proof import Claim
from netcert.proof.wellformed import is_symmetric

# On a view with ports, P serves to repair a named solver's answer, and may span only these orders.
WIDEST_ANCHOR = 20
# What a coarse slowing is taken to cost, so that all the eigenvalues go first up to ten seconds.
WAIT_SECONDS = 4.0

Form = Callable[[], Sparse | None]


def any_form(task: Task) -> Iterator[Step]:
    system, mass = task.goal.frame.system, []
    if has_mass_matrix(system) and is_symmetric(system.E):
        candidate = task.offer(Source("mass"), Claim("stable", form="mass"))
        mass = [task.routine("mass form", lambda: [candidate], costs.CLOSED_FORM)]
    # A norm has use for a P, unless the low-rank steps will settle it, so the mass form comes last.
    forms, wants_P = _steps(task, "auto"), task.goal.wants_bound and not low_rank.is_sure(task)
    return chain(forms, mass) if wants_P else chain(mass, forms)


def before_the_frame(task: Task) -> Iterator[Step]:
    framing = task.goal.frame.framing
    for P in framing.guesses if framing else ():
        found = task.on(task.goal.frame).offer_as_found(Claim("stable", P, rate=task.goal.decay))
        yield task.routine(
            "closed form beside the drift", partial(iter, [found]), costs.CLOSED_FORM
        )


def on_pattern(task: Task) -> Iterator[Step]:
    return _steps(task, task.goal.options.lyapunov)


def after_a_wait(task: Task) -> Iterator[Step]:
    yield Step("waiting", None, WAIT_SECONDS, overrun=math.inf)
    yield from any_form(task)


def _steps(task: Task, asked: str) -> Iterator[Step]:
    def run(form: Form) -> list[Finding]:
        P, system = form(), task.system
        if P is None or (system.inputs and np.ptp(np.log2(P.diagonal())) > WIDEST_ANCHOR):
            return [NOT_APPLICABLE]
        if asked == "auto":
            return [task.offer_as_found(Claim("stable", P))]
        fits = fits_pattern(P, system, pattern := Pattern.parse(asked))
        return [task.offer(Source(str(pattern)), Claim("stable", P)) if fits else NOT_APPLICABLE]

    view, (per_entry, factorings) = task.view, costs.CLOSED_FORM
    # Grading would only spoil the identity. Where A is strictly dominant, it needs no factors.
    if view.label != "graded":
        cost = per_entry, 0 if _is_dominant(task) else factorings
        yield task.routine("identity", partial(run, partial(_identity, task)), cost)
    unslowed = view.parent.system if view.slowing and view.parent else None
    for method, form in forms_for(task.system, unslowed).items():
        yield task.routine(method, partial(run, form), costs.CLOSED_FORM)


def forms_for(system: System, unslowed: System | None = None) -> dict[str, Form]:
    """The closed forms, by name. Each gives a P, or None if the system lacks the structure."""
    if not is_diagonal(system.E) or not system.states:
        return {}
    per_mass, sampled = diagonal(1 / system.E.diagonal()), system.dt is not None
    F = sp.csr_array(per_mass @ system.A)

    def by_energy() -> Sparse | None:
        # An energy that never rises falls strictly once the model is slowed.
        return None if sampled else energy(per_mass @ (unslowed or system).A, unslowed is None)

    def by_components() -> Sparse | None:
        components = strong_components(system)
        is_new = components.count not in (1, partition_of(system).count)
        return local_solutions(F, sampled, components) if is_new else None

    def through_mass(form: Form) -> Sparse | None:
        return None if (X := form()) is None else symmetric(per_mass @ X @ per_mass)

    forms: dict[str, Form] = {
        "diagonal dominance": partial(dominant_diagonal, F, sampled),
        "energy": by_energy,
        "subsystem by subsystem": partial(local_solutions, F, sampled, partition_of(system)),
        "component by component": by_components,
    }
    return {name: partial(through_mass, form) for name, form in forms.items()}


def _is_dominant(task: Task) -> bool:
    sizes = abs(task.goal.frame.system.A)
    return bool(np.all(sizes.sum(axis=0) + sizes.sum(axis=1) < 3.999 * sizes.diagonal()))


def _identity(task: Task) -> Sparse | None:
    """P = I before any scaling; with a mass matrix, the inverse of its diagonal."""
    system, masses = task.system, abs(task.goal.frame.system.E.diagonal())
    if not np.all(masses):
        return None
    P = task.view.carry(diagonal(1 / masses))
    may_fall = system.dt is not None or np.all(system.A.multiply(P @ system.E).sum(axis=0) < 0)
    return P if may_fall and np.all(np.isfinite(P.data) & (P.data > 0)) else None
