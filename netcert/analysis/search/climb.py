"""Run steps, the cheapest first by predicted cost, until the question is settled.

Costs come from operation counts, so without a time limit the same steps run on every machine.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from netcert.analysis.budget import ALLOWED_MEMORY, ALLOWED_SECONDS, Budget
from netcert.analysis.evidence import Candidate, Evidence, Finding
from netcert.analysis.goal import Goal, Method
from netcert.analysis.routes import dense, lmis
from netcert.analysis.search import referee, table
from netcert.analysis.task import NOT_APPLICABLE, Step, Task
from netcert.machine import THREADED_ORDER, memory_limit
from netcert.model import System
from netcert.numerics.linear_algebra import is_full
from netcert.proof import Checker
from netcert.quantities import duration, memory, rounded_down, rounded_up
from netcert.result import Attempt

# Predicted seconds for a step that seldom improves on an answer.
LONG_SHOT_SECONDS = 5.0
# After an exhaustive step, others may take as long as it did, or this long.
LEAST_PATIENCE = 3.0
# A solver that is stopped halfway may still improve on an answer.
OVERRUN = 2.0
# A route that may not settle the question gets a share of the time of a step that will.
RISK = 2.5
# With a better basis in reserve, a dense step for a norm ends after this many findings.
HASTY_FINDINGS = 8
OUT_OF_TIME = "the time limit ran out; raise --time-limit"

log = logging.getLogger(__name__)


class Search:
    """The evidence on one goal about the user's `system`, and the story of the search for it."""

    def __init__(self, system: System, goal: Goal, budget: Budget, checker: Checker) -> None:
        self.system, self.goal, self.budget, self.checker = system, goal, budget, checker
        self.evidence = Evidence()
        self.attempts: list[Attempt] = []
        self.obstacle: str | None = None
        self.was_cut_short = False
        self._patience, self._has_insisted, self._memory = math.inf, False, memory_limit()

    @property
    def is_settled(self) -> bool:
        """Whether nothing is left that better coordinates could add."""
        goal, evidence = self.goal, self.evidence
        if evidence.verdict is None:
            return evidence.is_marginal or (goal.is_about_margin and evidence.is_refuted)
        return not (evidence.is_stable and goal.wants_bound) or goal.is_bounded_by(evidence)

    @property
    def _is_hasty(self) -> bool:
        return self.goal.is_hasty and self.evidence.is_stable

    def run(self) -> None:
        """Settle stability first, and then bracket the norm."""
        goal = self.goal
        task = Task(goal, goal.for_stability, self.budget, lambda: self.evidence)
        if goal.method is Method.DENSE:
            dense.require_room(task)
        elif goal.method is not Method.AUTO:
            task = replace(task, requested=lmis.plan_request(task))
        self._pursue(table.STABILITY, task)
        if self.evidence.is_stable and goal.wants_bound:
            stages = table.NORMS[goal.analysis] if task.system.states else ()
            self._pursue((table.TRIVIAL, *stages), task.on(goal.for_norm))

    def _pursue(self, stages: tuple[table.Stage, ...], task: Task) -> None:
        self._patience, self._has_insisted, self.obstacle = math.inf, False, None
        self.evidence = replace(self.evidence, last_solve=None)
        seen: dict[table.Stage, object] = {}
        for stage in stages:
            # A stage is worth repeating only for a new diagnosis.
            if stage not in seen or seen[stage] is not task.diagnosis:
                seen[stage] = task.diagnosis
                self._climb(stage, task)

    def _climb(self, stage: table.Stage, task: Task) -> None:
        """Each route is left at its first step that is out of reach and not optional."""
        ladders = {row: _steps(row, task) for row in stage.rows if task.goal.method & row.methods}
        waiting, spent = list(ladders), dict.fromkeys(ladders, 0.0)
        heads: dict[table.Row, Step] = {}

        def price(row: table.Row) -> float:
            head = heads[row]
            if head.goes_first:
                return -math.inf
            return (spent[row] + head.seconds) * (1 if head.is_decisive else RISK)

        while not stage.until(task):
            if self.budget.left <= 0:
                self.obstacle = OUT_OF_TIME
                break
            heads |= {row: step for row in waiting if (step := next(ladders[row], None))}
            if not heads:
                break
            row = min(heads, key=price)
            step = heads.pop(row)
            waiting = [row] * step.is_optional
            if step.seconds > self._patience and not step.is_routine:
                continue
            if obstacle := self._obstacle_to(step, row, task):
                self.obstacle = self.obstacle or obstacle
                continue
            if step.run is not None:
                self._attempt(step, lambda: stage.until(task))
                self._has_insisted |= row.insists
            if step.is_exhaustive:
                self._patience = 0.0 if self._is_hasty else max(LEAST_PATIENCE, step.seconds)
                self.was_cut_short |= self._is_hasty
            spent[row] += 0 if step.is_floor else step.seconds
            waiting = [row]

    def _attempt(self, step: Step, is_settled: Callable[[], object]) -> None:
        """Run a step, and record what came of it."""
        assert step.run is not None
        log.info("trying %s", step.method)
        if step.load:
            with self.budget.pause():
                step.load()
        before, started, remark = _standing(self.evidence), self.budget.spent, None
        most = HASTY_FINDINGS if step.is_exhaustive and self._is_hasty else math.inf
        with self.budget.stage(step.stage), self.budget.blas_threads(step.order):
            try:
                for count, finding in enumerate(step.run(), 1):
                    bracket = _bracket(self.evidence)
                    remark = self._take(finding) or remark
                    if (latest := _bracket(self.evidence)) != bracket:
                        log.debug("so far: %s", latest, extra={"bracket": latest})
                    if is_settled() or count >= most:
                        break
            except TimeoutError:
                remark = "out of time"
            except np.linalg.LinAlgError as failure:
                remark = f"no solution: {failure}"
        news = [each for each in _standing(self.evidence) if each not in before]
        if news or remark != NOT_APPLICABLE:
            outcome = ", ".join(news) or remark or "no improvement"
            seconds, predicted = self.budget.spent - started, step.seconds
            log.debug("%s: %s (%.3g s, predicted %.3g s)", step.method, outcome, seconds, predicted)
            self.attempts.append({"method": step.method, "outcome": outcome, "seconds": seconds})

    def _take(self, finding: Finding) -> str | None:
        """Add a finding to the evidence. Returns what there is to say about it."""
        if isinstance(finding, str):
            return finding
        if not isinstance(finding, Candidate):
            self.evidence = referee.note(self.evidence, finding)
            return None
        objection = None
        for claim in finding.claims:
            # A pattern that has grown nearly full is checked as a dense matrix.
            order = claim.P.shape[0] if claim.P is not None and is_full(claim.P) else 0
            threads = self.budget.blas_threads(order) if order >= THREADED_ORDER else nullcontext()
            with self.budget.stage("verify"), threads:
                ruling = referee.judge(self.checker, self.goal, self.evidence, finding, claim)
            if isinstance(ruling, str):
                objection = ruling
            else:
                self.evidence = ruling
        return objection

    def _obstacle_to(self, step: Step, row: table.Row, task: Task) -> str | None:
        """Why the step is out of reach, if it is."""
        budget, available, found = self.budget, self._memory, task.diagnosis
        has_answer = self.evidence.upper < math.inf or bool(found and found.unstable)
        has_limit = budget.limit < math.inf
        if step.bytes > ALLOWED_MEMORY[has_answer and not has_limit] * available:
            return (
                f"the next step, {step.method}, would take about {memory(step.bytes)} "
                f"of the {memory(available)} of memory"
            )
        is_first = row.insists and not has_answer and not self._has_insisted
        is_free = is_first or (step.run is None and not step.is_floor)
        if has_limit:
            allowed = budget.left * (step.overrun if is_free else min(step.overrun, OVERRUN))
        elif is_free or step.is_routine:
            allowed = math.inf
        else:
            is_long_shot = has_answer and step.is_long_shot
            allowed = LONG_SHOT_SECONDS if is_long_shot else ALLOWED_SECONDS[has_answer]
        if step.seconds <= allowed:
            return None
        about = "over" if step.is_floor else "about"
        needed = step.seconds + max(step.seconds, 2 * (budget.limit if has_limit else budget.spent))
        return (
            f"the next step, {step.method}, would take {about} {duration(step.seconds)}; "
            f"--time-limit {math.ceil(float(rounded_up(needed, 1)))} allows it"
        )


def _steps(row: table.Row, task: Task) -> Iterator[Step]:
    for pose in row.on:
        if (view := pose(task)) is None:
            return
        task = task.on(view)
    for step in row.route(task):
        yield replace(step, method=", ".join(filter(None, (step.method, task.view.label))))


def _bracket(evidence: Evidence) -> str:
    lower = f"{rounded_down(evidence.lower)} <= " if evidence.lower else ""
    upper = f" <= {rounded_up(evidence.upper)}" if evidence.upper < math.inf else ""
    return f"{lower}norm{upper}" if lower or upper else ""


def _standing(evidence: Evidence) -> list[str]:
    facts = [] if evidence.verdict is None else [str(evidence.verdict.claim.claim)]
    if evidence.lower is not None:
        facts.append(f"lower {rounded_down(evidence.lower)}")
    if evidence.above is not None:
        facts.append(f"upper {rounded_up(evidence.upper)}")
    if evidence.growth_limit is not None:
        facts.append(f"no growth rate above {rounded_up(evidence.growth_limit, 2)}")
    return facts
