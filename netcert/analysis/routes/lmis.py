"""Certificates from LMIs, on ever wider patterns of P. A solver's answer is repaired if need be."""

import logging
import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from netcert import costs, lmi, solvers
from netcert.analysis.evidence import Finding, Solve, Source
from netcert.analysis.goal import Method
from netcert.analysis.planning import Plan, plan, require_memory
from netcert.analysis.routes.norms.anchor import repairs
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import Step, Task
from netcert.analysis.transforms.scaling import scaled
from netcert.chordal import TooLarge
from netcert.lmi.pattern import Pattern, blocks_of, fits_pattern
from netcert.model import Sparse, System, influence_graph, partition_of
from netcert.numerics.linear_algebra import row_indices
from netcert.proof import Claim, h2_upper

WIDENING = [Pattern("block"), *(Pattern("neighbors", hops) for hops in (1, 2, 4))]
# A wider pattern that closes less than this share of the gap ends the route.
WORTHWHILE = 0.05
# Past these seconds, the conservative LMI without fill goes first if it is so many times cheaper.
UNFILLED_SECONDS, UNFILLED_SAVING = 15.0, 4
# A solver looks at the clock between iterations, each of which must be short beside the time limit.
NEWTON_OVERRUN, FIRST_ORDER_OVERRUN = 4.0, 100.0
MOST_POINTS = 4
# The share of `max` by which a solver should undercut it before stopping early.
UNDERCUT = 1e-6
# The solvers want a gain within this many binary orders of 1.
GAIN_ORDERS, LARGEST_GAIN = 1, 2.0**400

log = logging.getLogger(__name__)


def steps(task: Task) -> Iterator[Step]:
    patterns, verdict, entries = _patterns(task), task.evidence().verdict, 0
    # A pattern on which the stability LMI has failed cannot bound a norm. One on which the closed
    # forms have failed seldom can, and is not worth a long shot.
    names, is_long_shot = list(map(str, patterns)), _is_long_shot(task) and task.upper < math.inf
    if verdict and (verdict.source.solver or is_long_shot) and verdict.source.lyapunov in names:
        patterns = patterns[names.index(verdict.source.lyapunov) :]
    yield task.start_up()
    sizes = partition_of(task.system).sizes
    with suppress(TooLarge):
        for pattern in patterns:
            blocks = blocks_of(task.system, pattern)
            known, entries = entries, int(sizes @ (blocks @ sizes))
            if entries == known or task.budget.left <= 0:
                continue
            if task.goal.method is Method.AUTO:
                yield _floor(task, pattern, least_seconds(task.system, blocks))
            whole = _plan(task, pattern)
            if task.goal.method is Method.AUTO and whole.cost.seconds > UNFILLED_SECONDS:
                yield from _unfilled(task, whole)
            before = task.upper
            yield _step(task, whole)
            if pattern.hops and before - task.upper < WORTHWHILE * (before - task.lower) < math.inf:
                return


def narrowest(task: Task) -> Iterator[Step]:
    return islice(steps(task), 2)  # the placeholder, and one LMI


def wider(task: Task) -> Iterator[Step]:
    return islice(steps(task), 2, None)


def plan_request(task: Task) -> Plan:
    """Plan the LMI that the user named, and refuse it at once if it cannot fit."""
    posed = task.on(task.goal.for_norm) if task.goal.wants_bound else task
    first = _plan(posed, _patterns(task)[0])
    what = f"the {first.layout.pattern} LMI by {first.solver}"
    require_memory(what, first.cost.bytes, task.goal.options)
    return first


def _patterns(task: Task) -> list[Pattern]:
    """Unless a solver was named, the dense equations stand in for the dense LMI."""
    if task.goal.options.lyapunov != "auto":
        return [Pattern.parse(task.goal.options.lyapunov)]
    return WIDENING + [Pattern("dense")] * (task.goal.method is Method.SOLVER)


def _unfilled(task: Task, whole: Plan) -> Iterator[Step]:
    least, pattern = least_unfilled_seconds(whole.layout.graph), whole.layout.pattern
    if UNFILLED_SAVING * least < whole.cost.seconds:
        yield _floor(task, pattern, least)
        unfilled = _plan(task, pattern, fill=False)
        if UNFILLED_SAVING * unfilled.cost.seconds < whole.cost.seconds:
            yield _step(task, unfilled)


def least_seconds(system: System, blocks: Sparse) -> float:
    """The layout, and then the solver, meets each block of P with each neighbour."""
    return costs.LEAST_LMI * np.sum(blocks @ (1.0 + np.diff(influence_graph(system).indptr)))


def least_unfilled_seconds(graph: Sparse) -> float:
    """The cones cover the graph's triangles, which on a dense graph are slow even to list."""
    degrees = np.diff(graph.indptr).astype(float)
    triangles = np.minimum(degrees[row_indices(graph)], degrees[graph.indices]).sum()
    return costs.LEAST_UNFILLED * triangles


def _floor(task: Task, pattern: Pattern, seconds: float) -> Step:
    step = Step(f"{pattern} LMI", None, seconds, overrun=NEWTON_OVERRUN)
    return replace(step, is_floor=True, is_long_shot=_is_long_shot(task))


def _is_long_shot(task: Task) -> bool:
    """An LMI gives H2 no lower bound, and on a narrow pattern seldom a tight upper one."""
    is_h2 = task.goal.analysis == "h2" and task.system.inputs > 0
    return is_h2 and task.goal.method is Method.AUTO and task.limit is None


def _plan(task: Task, pattern: Pattern, fill: bool = True) -> Plan:
    first = task.requested
    if first and first.layout.system is task.system and first.layout.pattern == pattern:
        return first
    analysis = task.goal.analysis if task.system.inputs else "stability"
    return plan(task.system, analysis, pattern, fill, task.goal.options, task.budget)


def _step(task: Task, plan: Plan) -> Step:
    layout, unfilled = plan.layout, "" if plan.fill else " without fill"
    method = f"{layout.pattern} {layout.analysis} LMI{unfilled} by {plan.solver}"
    run = partial(_prove_inertia if layout.analysis == "stability" else _bound_norm, task, plan)
    overrun = FIRST_ORDER_OVERRUN if plan.solver in ("admm", "scs") else NEWTON_OVERRUN
    load = partial(solvers.prepare, plan.solver)
    cost = plan.cost.seconds, plan.cost.bytes
    return Step(method, run, *cost, is_long_shot=_is_long_shot(task), overrun=overrun, load=load)


def _solve(
    task: Task, plan: Plan, good_enough: float = -math.inf
) -> Generator[Solve, None, tuple[lmi.Problem, solvers.Solution, Source]]:
    with task.budget.stage("assemble"):
        problem = lmi.assemble(plan.layout)
    options, budget = task.goal.options, task.budget
    threads = options.threads and budget.threads
    effort = solvers.Effort(options.tol, options.max_iter, budget.deadline, threads, good_enough)
    log.info("solving the %s LMI with %s", plan.layout.pattern, plan.solver)
    solution = solvers.solve(plan.solver, problem.program, effort)
    source = Source(str(plan.layout.pattern), plan.solver, solution.iterations, plan.layout.summary)
    yield Solve(source, solution.status)
    return problem, solution, source


def _prove_inertia(task: Task, plan: Plan) -> Iterator[Finding]:
    problem, solution, source = yield from _solve(task, plan)
    for y in solution.points[:MOST_POINTS]:
        yield from task.offer_inertia(source, problem.lyapunov_matrix(y))
    yield f"no certificate ({solution.status})"


def _bound_norm(task: Task, plan: Plan) -> Iterator[Finding]:
    is_hinf, posed = plan.layout.analysis == "hinf", task
    if is_hinf and task.evidence().lower is None:
        yield from search_gain(task, thorough=False)
    if is_hinf and abs(orders := _gain_orders(task)) > GAIN_ORDERS:
        posed = task.on(scaled(task.view, inputs=orders))
        plan = replace(plan, layout=plan.layout.rescaled(posed.system))
    problem, solution, source = yield from _solve(posed, plan, _good_enough(posed))
    points = [y for y in solution.points[:MOST_POINTS] if np.all(np.isfinite(y))]
    before, anchor, pattern = task.upper, task.anchor, plan.layout.pattern
    for index, y in enumerate(points):
        if claim := _as_given(problem, y):
            yield posed.offer(source, claim)
        if task.upper < before:
            break
        if index == 0 and anchor is not None and fits_pattern(anchor, task.system, pattern):
            with task.budget.stage("verify"):
                yield from repairs(posed, source, problem.lyapunov_matrix(y), anchor)
            if (before := task.upper) < math.inf and task.budget.left <= 0:
                break
    if is_hinf:
        hint = problem.frequency_hint(solution.dual)
        yield from search_gain(task, [] if hint is None else [hint])
    yield f"no better certificate ({solution.status})"


def _gain_orders(task: Task) -> int:
    """By how much to scale the inputs, since the solvers converge slowly on a gain far from 1."""
    # The gain at rest can be far below the peak, so a small one is not believed.
    floor = 1 / LARGEST_GAIN if task.evidence().is_gain_searched else 1.0
    return round(math.log2(np.clip(task.lower or 1.0, floor, LARGEST_GAIN)))


def _good_enough(task: Task) -> float:
    """The objective at which the solver may stop, because the question is then settled."""
    bound = task.limit
    if bound is None and task.goal.method is Method.AUTO and task.lower:
        bound = task.lower * (1 + task.goal.gap / 4)
    if bound is None:
        return -math.inf
    feedthrough = np.sum(task.system.D.data**2) * (task.goal.analysis == "h2")
    return bound * bound * (1 - UNDERCUT) - feedthrough


def _as_given(problem: lmi.Problem, y: np.ndarray) -> Claim | None:
    P = problem.lyapunov_matrix(y)
    if problem.layout.analysis == "h2":
        return Claim("h2", P, upper=h2_upper(problem.layout.system, P))
    square = problem.gain_squared(y)
    return Claim("hinf", P / math.sqrt(square), upper=math.sqrt(square)) if square > 0 else None
