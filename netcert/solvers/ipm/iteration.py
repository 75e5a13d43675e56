"""The main loop of the interior-point method, and when it stops."""

import logging

import numpy as np

from netcert.cones import ConeProgram
from netcert.solvers import contract
from netcert.solvers.contract import Effort, Solution
from netcert.solvers.ipm.engine import Engine, rough_seconds
from netcert.solvers.ipm.path import Path
from netcert.solvers.lanes import lanes_for

log = logging.getLogger(__name__)

TOLERANCE = 1e-5
MOST_ITERATIONS = 100
# The solve has stalled when this many steps do not halve the gap or the infeasibility.
PATIENCE = 10
# Feasible points would be this many times larger than the start, which no check could confirm.
INFEASIBLE_BEYOND = 1e13
POINTS_KEPT = 4


def solve(program: ConeProgram, effort: Effort, quiet: bool = False) -> Solution:
    with lanes_for(rough_seconds(program), effort.cores) as lanes, np.errstate(all="ignore"):
        engine = Engine(program, lanes)
        path = Path(program, engine)
        feasible: list[tuple[float, np.ndarray]] = []
        history = [(path.gap, path.infeasibility)]
        while (status := _ending(program, path, history, effort)) is None:
            if not path.advance():
                status = contract.STALLED
                break
            history.append((path.gap, path.infeasibility))
            if not quiet:
                _report(len(history) - 1, path)
            if not path.infeasibility:
                _keep(feasible, float(engine.objective @ path.y), path.y[engine.own_variables])
    points = [y for _, y in feasible]
    if not points and status != contract.INFEASIBLE and np.isfinite(path.y).all():
        points = [path.y[engine.own_variables]]
    return Solution(points, len(history) - 1, status, path.X)


def _ending(
    program: ConeProgram, path: Path, history: list[tuple[float, float]], effort: Effort
) -> str | None:
    gap, infeasibility = history[-1]
    value = path.engine.objective @ path.y
    if not infeasibility:
        error = gap + abs(path.residual @ path.y)
        if not path.engine.objective.any() or error <= (effort.tol or TOLERANCE) * abs(value):
            return contract.SOLVED
        if value <= effort.good_enough:
            return contract.GOOD_ENOUGH
    elif _looks_infeasible(program, path):
        return contract.INFEASIBLE
    if len(history) > PATIENCE:
        old_gap, old_infeasibility = history[-1 - PATIENCE]
        if gap > old_gap / 2 and infeasibility >= old_infeasibility / 2:
            return contract.STALLED
    if len(history) > (effort.max_iter or MOST_ITERATIONS):
        return contract.ITERATION_LIMIT
    return contract.TIME_LIMIT if effort.seconds_left <= 0 else None


def _looks_infeasible(program: ConeProgram, path: Path) -> bool:
    if program.homogeneous:
        size = np.abs(path.y).max()
        return path.infeasibility * path.first_diagonal.max() * INFEASIBLE_BEYOND < size
    return (
        -(program.constant @ path.X)
        > INFEASIBLE_BEYOND * np.abs(path.engine.objective - path.residual).max()
    )


def _keep(feasible: list[tuple[float, np.ndarray]], value: float, y: np.ndarray) -> None:
    """Keep the best few points, and the worst, which lies deepest inside the cones."""
    feasible.append((value, y))
    feasible.sort(key=lambda point: point[0])
    del feasible[POINTS_KEPT - 1 : -1]


def _report(iteration: int, path: Path) -> None:
    if log.isEnabledFor(logging.DEBUG):
        log.debug(
            "ipm %3d  objective %.7g  gap %.1e  infeasibility %.1e  steps %.2f %.2f res %.1e %.1e lift %d ref %d y %.1e",
            iteration,
            path.engine.objective @ path.y,
            path.gap,
            path.infeasibility,
            *path.steps,
            np.abs(path.residual).max(),
            path.residual @ path.y,
            path.lift,
            path.refinements,
            np.abs(path.y).max(),
        )
