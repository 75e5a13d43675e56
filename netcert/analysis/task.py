"""What a route is given, a task, and what it gives, steps. It can change nothing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from netcert import costs
from netcert.analysis.budget import Budget
from netcert.analysis.evidence import Candidate, Evidence, Finding, Source
from netcert.analysis.goal import Goal, Method
from netcert.analysis.planning import Plan
from netcert.analysis.transforms.view import View
from netcert.lmi.pattern import name_of
from netcert.model import Sparse, System
from netcert.numerics.linear_algebra import factor, negative_direction
from netcert.numerics.modes import Diagnosis
from netcert.proof import Claim
from netcert.proof.factor import is_dense

# A step that says this is left out of the report.
NOT_APPLICABLE = "does not apply"
Run: TypeAlias = Callable[[], Iterable[Finding]]


@dataclass(frozen=True)
class Step:
    """One attempt, and its predicted cost. Its findings are judged one by one, as they come.

    Without `run` it is a placeholder: its route has nothing cheaper, and planning can wait.
    """

    method: str
    run: Run | None
    seconds: float = 0.0
    bytes: float = 0.0
    stage: str = "solve"  # of the timings
    is_routine: bool = False  # only a time limit holds it back
    goes_first: bool = False  # in its stage, whatever the others cost
    is_optional: bool = False  # if it is out of reach, its route still has a cheaper step
    is_decisive: bool = False  # it nearly always settles the question
    is_exhaustive: bool = False  # where it fails, costlier steps seldom succeed
    is_long_shot: bool = False  # it seldom settles the question, so it gets little time to tighten
    is_floor: bool = False  # a placeholder for a step that will take at least as long
    overrun: float = 1.0  # it heeds the deadline, so this many times what is left may be begun
    order: int = 0  # of its dense matrices
    load: Callable[[], None] | None = None  # runs first, off the clock

    def first_P(self) -> Sparse | None:
        """Run the step for another route, which builds on its P unchecked."""
        findings = self.run() if self.run else ()
        return next((each.claims[0].P for each in findings if isinstance(each, Candidate)), None)


@dataclass(frozen=True)
class Task:
    """A goal on one view, with the latest evidence in that view's units."""

    goal: Goal
    view: View
    budget: Budget
    evidence: Callable[[], Evidence]
    requested: Plan | None = None  # the LMI that the user named

    def on(self, view: View) -> "Task":
        return replace(self, view=view)

    @property
    def system(self) -> System:
        return self.view.system

    @property
    def upper(self) -> float:
        return self.view.own_norm(self.evidence().upper, self.goal.analysis)

    @property
    def lower(self) -> float:
        return self.view.own_norm(self.evidence().lower or 0.0, self.goal.analysis)

    @property
    def limit(self) -> float | None:
        limit = self.goal.options.max
        return None if limit is None else self.view.own_norm(limit, self.goal.analysis)

    @property
    def anchor(self) -> Sparse | None:
        """A P with L(P) < 0."""
        anchor = self.evidence().anchor
        return None if anchor is None else self.view.carry(anchor)

    @property
    def diagnosis(self) -> Diagnosis | None:
        """That of `goal.for_stability`."""
        modes = self.evidence().modes
        return modes.diagnosis if modes and modes.view is self.goal.for_stability else None

    def slack(self, norm: float) -> float:
        """The relative room to leave between the norm and its bounds: little, where it is free."""
        room = self.goal.gap if self.limit is None else 25 * abs(self.limit - norm) / (norm or 1)
        return min(room, 0.01) / 100

    def offer(self, source: Source, *claims: Claim) -> Candidate:
        return Candidate(self.view, source, claims)

    def offer_as_found(self, claim: Claim) -> Candidate:
        """A claim whose matrix was not sought on any pattern."""
        P = claim.Q if claim.P is None else claim.P
        assert P is not None
        return self.offer(Source(name_of(P, self.system)), claim)

    def offer_inertia(self, source: Source, P: Sparse) -> Iterator[Candidate]:
        """Given L(P) < 0, a definite P proves stability and an indefinite one instability."""
        if not self.view.slowing and np.all(P.diagonal() > 0):
            yield self.offer(source, Claim("stable", P))
        if not self.goal.is_about_margin and np.all(np.isfinite(P.data)):
            direction, mass = negative_direction(P), factor(self.system.E)
            if direction is not None and mass is not None:
                yield self.offer(source, Claim("unstable", P, x=mass.solve(direction)))

    def until_tighter(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        """Pass these on until one of them has lowered the upper bound."""
        before = self.upper
        for finding in findings:
            yield finding
            if self.upper < before:
                return

    def routine(self, method: str, run: Run, cost: tuple[float, float], **how: Any) -> Step:
        """A step that takes a few passes over the model and a few factorisations."""
        return Step(method, run, self.goal.work.seconds(*cost), is_routine=True, **how)

    def start_up(self) -> Step:
        """The placeholder for loading compiled code and planning, which a small model is spared."""
        planning = costs.PLANNING * self.goal.work.entries
        seconds, states = costs.LOADING + planning, self.system.states
        # A sparse P saves nothing on a dense model, so there the dense equations go first.
        if self.goal.method is Method.AUTO and is_dense(self.system.A.nnz, states):
            seconds += costs.RICCATI * states**3 / 2
        return Step("planning", None, seconds, overrun=seconds / planning)


# A route yields ever costlier steps, and none where it does not apply.
Route: TypeAlias = Callable[[Task], Iterable[Step]]
