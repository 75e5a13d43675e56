"""Any other SDP solver that cvxpy has installed, on netcert's cones."""

import logging
import math
import warnings

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from netcert.cones import ConeProgram, conic_form, triangle_entries
from netcert.solvers import contract
from netcert.solvers.contract import Effort, Solution

log = logging.getLogger(__name__)


def installed() -> list[str]:
    """The installed solvers that take a semidefinite cone."""
    conic = (SOLVER_MAP_CONIC[name] for name in cp.installed_solvers() if name in SOLVER_MAP_CONIC)
    return [
        solver.name().lower()
        for solver in conic
        if any("PSD" in kind.__name__ for kind in solver.SUPPORTED_CONSTRAINTS)
    ]


def solve(name: str, program: ConeProgram, effort: Effort) -> Solution:
    if effort.tol or effort.max_iter or effort.deadline < math.inf:
        log.warning("%s runs with its own tolerance and limits: cvxpy has no common ones", name)
    c, F, f0, sizes = conic_form(program)
    entries = triangle_entries(program)
    packed = np.empty(program.starts[-1], dtype=np.intp)
    packed[entries.above] = packed[entries.below] = np.arange(len(f0))
    F, f0 = F.tocsr().multiply(1 / entries.factor[:, np.newaxis]).tocsr(), f0 / entries.factor
    y = cp.Variable(len(c))
    constraints = [
        cp.reshape(F[rows] @ y + f0[rows], (size, size), order="C") >> 0
        for size, rows in zip(sizes, np.split(packed, program.starts[1:-1]), strict=True)
    ]
    problem = cp.Problem(cp.Minimize(c @ y), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=name.upper())
    except cp.SolverError as error:
        return Solution([], None, f"failed: {error}")
    iterations = problem.solver_stats.num_iters
    if y.value is None:
        infeasible = problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE)
        return Solution([], iterations, contract.INFEASIBLE if infeasible else contract.STALLED)
    return Solution([y.value[: program.variables]], iterations, contract.SOLVED)
