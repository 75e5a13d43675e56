"""The ladder of LMIs: ever wider patterns of P, each solved, repaired if need be, and offered."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from netcert import lmi, proof, solvers
from netcert.analysis.climb import TIGHTENING_SECONDS, Step
from netcert.analysis.findings import Findings, Source
from netcert.analysis.lower_bounds import search_gain
from netcert.analysis.patterns import fits_pattern
from netcert.analysis.planning import Plan, plan
from netcert.analysis.repair import repaired
from netcert.analysis.views import View
from netcert.errors import InputError
from netcert.model import System, partition_of
from netcert.proof import Claim
from netcert.result import Analysis

# What loading a solver costs, so that a small model is answered before any LMI is laid out.
START_UP_SECONDS = 0.8
SECONDS_PER_ENTRY = 1e-5
WIDEST_HOPS = 16
MOST_POINTS = 4
# A wider pattern that lowers the bound by less than this share of the gap ends the ladder.
WORTHWHILE = 0.05
# The share of `max` by which a solver should undercut it before stopping early.
UNDERCUT = 1e-6

log = logging.getLogger(__name__)


def stability_steps(view: View, first: Plan | None = None) -> Iterator[Step]:
    for each in _plans(view.findings, view.system, "stability", first, narrowest=0):
        yield _step(view.findings, each, partial(_prove_inertia, view), view.named)


def norm_steps(findings: Findings, first: Plan | None = None) -> Iterator[Step]:
    question = findings.question
    # A pattern on which the stability LMI has failed cannot bound a norm.
    proved = findings.stability.source if findings.stability else None
    narrowest = lmi.Pattern.parse(proved.lyapunov).hops if proved and proved.solver else 0
    for each in _plans(findings, question.system, question.analysis, first, narrowest):
        before = findings.upper
        yield _step(findings, each, partial(_bound_norm, findings), str)
        gained = before - findings.upper
        if each and each.layout.pattern.hops and gained < WORTHWHILE * _gap_left(findings, before):
            return


def _gap_left(findings: Findings, upper: float) -> float:
    return 0.0 if upper == math.inf else upper - (findings.lower or 0.0)


def _plans(
    findings: Findings, system: System, analysis: Analysis, first: Plan | None, narrowest: int
) -> Iterator[Plan | None]:
    """None stands for the cost of starting at all."""
    question = findings.question
    if question.is_automatic:
        yield None
    entries = 0
    for pattern in patterns(findings):
        if question.options.lyapunov == "auto" and _is_within(pattern, narrowest - 1):
            continue
        try:
            is_planned = first is not None and first.layout.pattern == pattern
            whole = first if first and is_planned else plan(findings, system, analysis, pattern)
            if question.options.lyapunov == "auto" and whole.cost.seconds > TIGHTENING_SECONDS:
                unfilled = plan(findings, system, analysis, pattern, fill=False)
                if question.is_automatic and 4 * unfilled.cost.seconds < whole.cost.seconds:
                    yield unfilled
            yield whole
            known, entries = entries, lmi.entries_of(system, pattern).nnz
        except InputError:
            return
        if entries in (known, system.states**2):
            return


def _is_within(pattern: lmi.Pattern, hops: int) -> bool:
    return pattern.kind != "dense" and pattern.hops <= hops


def patterns(findings: Findings) -> list[lmi.Pattern]:
    question = findings.question
    if question.options.lyapunov != "auto":
        return [lmi.Pattern.parse(question.options.lyapunov)]
    reach = min(WIDEST_HOPS, partition_of(question.system).count - 1)
    hops = [2**power for power in range(WIDEST_HOPS.bit_length()) if 2**power < 2 * reach]
    widening = [lmi.Pattern("block"), *(lmi.Pattern("neighbors", each) for each in hops)]
    return [*widening, lmi.Pattern("dense")] if question.solver_only else widening


Use = Callable[[lmi.Problem, solvers.Solution, Source], bool]


def _step(findings: Findings, plan: Plan | None, use: Use, named: Callable[[str], str]) -> Step:
    if plan is None:
        return Step("", None, START_UP_SECONDS + SECONDS_PER_ENTRY * findings.question.system.A.nnz)
    unfilled = "" if plan.fill else " without fill"
    return Step(
        named(f"{plan.layout.pattern} {plan.layout.analysis} LMI{unfilled} by {plan.solver}"),
        partial(_solve, findings, plan, use),
        START_UP_SECONDS + plan.cost.seconds,
        plan.cost.bytes,
        essential=plan.fill,
        stops_at_deadline=True,
    )


def _solve(findings: Findings, plan: Plan, use: Use) -> str | None:
    question, options = findings.question, findings.question.options
    with findings.stopwatch.stage("load"):
        started = time.monotonic()
        solvers.prepare(plan.solver)
        findings.deadline += time.monotonic() - started
    with findings.stopwatch.stage("assemble"):
        problem = lmi.assemble(plan.layout)
    good_enough = -math.inf
    if question.limit is not None and plan.layout.analysis != "stability":
        feedthrough = np.sum(question.system.D.data**2) * (question.analysis == "h2")
        good_enough = question.limit * question.limit * (1 - UNDERCUT) - feedthrough
    effort = solvers.Effort(
        options.tol, options.max_iter, findings.deadline, options.threads, good_enough
    )
    log.info("solving the %s LMI with %s", plan.layout.pattern, plan.solver)
    solution = solvers.solve(plan.solver, problem.program, effort)
    source = Source(str(plan.layout.pattern), plan.solver, solution.iterations, plan.layout.summary)
    findings.last_source, findings.last_status = source, solution.status
    if use(problem, solution, source):
        return None
    return f"no better certificate ({solution.status})"


def _prove_inertia(
    view: View, problem: lmi.Problem, solution: solvers.Solution, source: Source
) -> bool:
    points = solution.points[:MOST_POINTS]
    return any(view.offer_inertia(problem.lyapunov_matrix(y), source) for y in points)


def _bound_norm(
    findings: Findings, problem: lmi.Problem, solution: solvers.Solution, source: Source
) -> bool:
    system, analysis, anchor = findings.question.system, problem.layout.analysis, findings.anchor
    points = [y for y in solution.points[:MOST_POINTS] if np.all(np.isfinite(y))]
    before = findings.upper
    for rank, y in enumerate(points):
        claim = _as_given(problem, y)
        if claim is not None and (claim.upper or 0) >= findings.upper * (1 if rank else 1.05):
            break
        if claim is not None and findings.offer(claim, source):
            break
        if not rank and anchor is not None and fits_pattern(anchor, system, problem.layout.pattern):
            log.info("repairing the solver's answer")
            with findings.stopwatch.stage("verify"):
                claims = repaired(system, analysis, problem.lyapunov_matrix(y), anchor)
                any(findings.offer(each, source) for each in claims)
    if analysis == "hinf" and not findings.is_bounded_enough:
        hint = problem.frequency_hint(solution.dual)
        search_gain(findings, [] if hint is None else [hint])
    return findings.upper < before


def _as_given(problem: lmi.Problem, y: np.ndarray) -> Claim | None:
    P = problem.lyapunov_matrix(y)
    if problem.layout.analysis == "h2":
        return Claim("h2", P, upper=proof.h2_upper(problem.layout.system, P))
    square = problem.gain_squared(y)
    return Claim("hinf", P / math.sqrt(square), upper=math.sqrt(square)) if square > 0 else None
