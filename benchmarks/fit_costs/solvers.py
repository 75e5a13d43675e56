"""Samples of the solvers' iterations, on models that are cut into cones of several sizes."""

import subprocess
import sys
from collections.abc import Iterator
from unittest import mock

import numpy as np

from benchmarks.fit_costs.tracing import Sample, seconds, tracing
from netcert import cones, costs, families, lmi, solvers
from netcert.analysis.routes import lmis
from netcert.cones import shape
from netcert.lmi.pattern import blocks_of
from netcert.solvers import lanes
from netcert.solvers.admm.projection import Projection

MODELS = [
    ("chain", {"n": 1000, "states": 1}, "block"),
    ("chain", {"n": 300, "states": 3}, "block"),
    ("chain", {"n": 100}, "block"),
    ("chain", {"n": 20, "states": 20}, "block"),
    ("tree", {"n": 100}, "block"),
    ("mesh", {"n": 100, "states": 2}, "block"),
    ("mesh", {"n": 256, "states": 2}, "block"),
    ("mesh", {"n": 484, "states": 2}, "block"),
    ("mass-spring", {"n": 400}, "neighbors"),
    ("ring", {"n": 40, "states": 4}, "neighbors"),
]
# Stand-ins for the cost model, which merge nothing and a great deal.
OVERHEADS = [0.0, 1e6]
# Seconds of a solve that is worth timing, and of a step that shows what a thread costs.
LONGEST_SOLVE, SHORT_STEP = 3, 0.015
STEPS = {"ipm": "NEWTON_STEPS", "admm": "FIRST_ORDER_STEPS"}


def samples() -> Iterator[Sample]:
    solvers.prepare("ipm")
    loading = _start_up("s.prepare('ipm')") - _start_up("")
    with tracing():
        yield Sample("loading", costs.LOADING, loading)
    whole = []
    for family, parameters, name in MODELS:
        system, pattern = families.generate(family, **parameters), lmi.Pattern.parse(name)
        whole += _whole_solves(system, pattern)
        yield from _iterations(lmi.lay_out(system, "hinf", pattern))
        for overhead in OVERHEADS:
            stand_in = lambda rows, *_, overhead=overhead: overhead + rows**3  # noqa: E731
            with mock.patch.multiple(shape, newton_seconds=stand_in, WIDE_SEPARATOR=np.inf):
                layout = lmi.lay_out(system, "hinf", pattern)
            if _is_affordable("ipm", layout):
                yield from _iterations(layout)
    # A floor must hold for every model, so only the closest one counts.
    floors = sorted(whole, key=lambda each: each.predicted / each.measured)
    yield from {each.kind: each for each in floors if each.kind.startswith("least")}.values()
    yield from (each for each in whole if not each.kind.startswith("least"))


def _start_up(statement: str) -> float:
    command = [sys.executable, "-c", f"import netcert.solvers as s; {statement}"]
    return min(seconds(subprocess.check_call, command) for _ in range(3))


def _whole_solves(system: object, pattern: lmi.Pattern) -> list[Sample]:
    filled, unfilled = (lmi.lay_out(system, "hinf", pattern, fill=fill) for fill in (True, False))
    timed = [seconds(_solve, "ipm", each) for each in (filled, unfilled)]
    layouts = filled, lmi.lay_out(system, "h2", pattern)
    solves = [(name, each) for name in STEPS for each in layouts if _is_affordable(name, each)]
    counts = [(name, _solve(name, each).iterations) for name, each in solves]
    with tracing():
        planning = costs.PLANNING * (system.A.nnz + system.E.nnz)
        least = lmis.least_seconds(system, blocks_of(system, pattern))
        return [
            Sample("planning", planning, sum(filled.timings.values())),
            Sample("least LMI", least, timed[0]),
            Sample("least LMI without fill", lmis.least_unfilled_seconds(filled.graph), timed[1]),
            *(Sample(f"steps of {name}", getattr(costs, STEPS[name]), n) for name, n in counts),
        ]


def _iterations(layout: lmi.Layout) -> list[Sample]:
    program, loads = lmi.assemble(layout).program, layout.shape.loads
    each_cone = np.column_stack([loads.rows, loads.pivots, loads.passed]).astype(float).tolist()
    coefficients = layout.shape.coefficients
    timed = {"ipm": _step("ipm", program, 4), "projection": _projection(program)}
    timed |= {name: _step(name, program, 30) for name in ("admm", "scs")}
    if _is_affordable("clarabel", layout):
        timed["clarabel"] = _step("clarabel", program, 4)
    if timed["ipm"] < SHORT_STEP:
        with mock.patch.object(lanes, "SECONDS_WORTH_A_THREAD", 1e-9):
            timed["second thread"] = _step("ipm", program, 8, threads=2) - timed["ipm"] / 2
    with tracing():
        newton = sum(costs.newton_seconds(*each) for each in each_cone)
        general = sum(costs.newton_seconds(n, p + n * (n + 1) / 2, q) for n, p, q in each_cone)
        projection = sum(costs.projection_seconds(*each) for each in each_cone)
        predicted = {
            "ipm": newton,
            "second thread": costs.SECONDS_WORTH_A_THREAD,
            "clarabel": costs.GENERAL_SOLVER * general,
            "projection": projection,
            "admm": projection + costs.AFFINE_ENTRY * coefficients**2 / np.sum(loads.rows**2),
            "scs": projection + costs.SCS_COEFFICIENT * coefficients,
        }
    # A difference of two timings can drown in their noise.
    return [Sample(name, predicted[name], each) for name, each in timed.items() if each > 0]


def _is_affordable(solver: str, layout: lmi.Layout) -> bool:
    return solvers.predict(solver, layout.shape).seconds < LONGEST_SOLVE


def _solve(solver: str, layout: lmi.Layout) -> solvers.Solution:
    return solvers.solve(solver, lmi.assemble(layout).program, solvers.Effort(threads=1))


def _step(solver: str, program: cones.ConeProgram, steps: int, threads: int = 1) -> float:
    short, long = (
        seconds(solvers.solve, solver, program, solvers.Effort(1e-12, count, threads=threads))
        for count in (1, 1 + steps)
    )
    return (long - short) / steps


def _projection(program: cones.ConeProgram) -> float:
    entries = cones.triangle_entries(program)
    packed = np.random.default_rng(0).normal(size=len(entries.cone))
    with lanes.lanes_for(np.ones(1), 1) as one_lane:
        return min(seconds(Projection(program, entries, one_lane), packed) for _ in range(3))
