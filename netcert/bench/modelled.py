"""The textbook LMI typed into cvxpy, which hands it to Clarabel. Its compilation is timed too."""

import math
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from netcert import lmi
from netcert.bench.direct import clarabel_settings
from netcert.bench.measurement import INFEASIBLE, SOLVED, UNFINISHED, Measurement, Terms
from netcert.model import Sparse, System
from netcert.result import Analysis


def with_cvxpy(system: System, analysis: Analysis, terms: Terms, merge: str) -> Measurement:
    entries = lmi.entries_of(system, lmi.Pattern.parse(terms.lyapunov))
    started = perf_counter()
    problem = _problem(system, analysis, _symmetric_variable(entries))
    try:
        problem.solve(cp.CLARABEL, **clarabel_settings(terms, merge, refine=False))
    except cp.SolverError:
        return Measurement(UNFINISHED, perf_counter() - started, detail="the solver failed")
    seconds, value = perf_counter() - started, None
    if analysis != "stability" and 0 <= problem.value < math.inf:
        value = math.sqrt(problem.value) if analysis == "h2" else float(problem.value)
    return Measurement(
        {cp.OPTIMAL: SOLVED, cp.INFEASIBLE: INFEASIBLE}.get(problem.status, UNFINISHED),
        seconds,
        solve_seconds=problem.solver_stats.solve_time,
        value=value,
        iterations=problem.solver_stats.num_iters,
        detail=f"{problem.status}; merging {merge}",
    )


def _symmetric_variable(entries: Sparse) -> Any:
    size = entries.shape[0]
    rows, columns = (each.astype(np.int64) for each in sp.triu(entries, format="coo").coords)
    places = (rows * size + columns, np.arange(len(rows)))
    placing = sp.csc_array((np.ones(len(rows)), places), shape=(size**2, len(rows)))
    upper = cp.reshape(placing @ cp.Variable(len(rows)), (size, size), order="C")
    return upper + upper.T


def _problem(system: System, analysis: Analysis, P: Any) -> cp.Problem:
    """In continuous time, as every family is."""
    A, B, C, D, E = system.A, system.B, system.C, system.D, system.E
    half = E.T @ P @ A
    L = half + half.T
    if analysis == "stability":
        identity = sp.eye_array(system.states)
        return cp.Problem(cp.Minimize(0), [P >> identity, -L >> identity])
    if analysis == "h2":
        trace = cp.sum(cp.multiply(B @ B.T, P))
        return cp.Problem(cp.Minimize(trace), [P >> 0, L + C.T @ C << 0])
    gain = cp.Variable()
    coupling = E.T @ P @ B
    inputs, outputs = (-gain * sp.eye_array(size) for size in (system.inputs, system.outputs))
    matrix = cp.bmat([[L, coupling, C.T], [coupling.T, inputs, D.T], [C, D, outputs]])
    return cp.Problem(cp.Minimize(gain), [P >> 0, matrix << 0])
