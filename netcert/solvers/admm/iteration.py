"""The main loop of ADMM in Douglas-Rachford form, and when it stops.

One vector carries the state. Its projection is the cones' matrices, and what the projection removes
is the dual matrices, divided by the penalty.
"""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from netcert.cones import ConeProgram, triangle_entries, unpack_triangles
from netcert.solvers import contract
from netcert.solvers.admm.affine import Affine
from netcert.solvers.admm.anderson import Anderson
from netcert.solvers.admm.projection import Projection, seconds_to_project
from netcert.solvers.contract import Effort, Solution
from netcert.solvers.lanes import lanes_for

log = logging.getLogger(__name__)

TOLERANCE = 1e-4
MOST_ITERATIONS = 2000
RELAXATION = 1.6
CHECK_EVERY = 10
RETUNE_EVERY = 50
# The penalty changes only by more than this factor, since each change empties the accelerator.
RETUNE_BEYOND = 3.0
# No feasible point is shorter than this many times the constant.
INFEASIBLE_BEYOND = 1e6
SETTINGS = dict(aa=True, bias=1.0, mode=0)


@dataclass(frozen=True, eq=False)
class Iterate:
    """`cones` are positive, and `cones + residual` add up to S(y)."""

    state: np.ndarray
    cones: np.ndarray
    residual: np.ndarray
    y: np.ndarray

    @property
    def image(self) -> np.ndarray:
        return self.state + RELAXATION * self.residual


@dataclass(frozen=True)
class Errors:
    """Each is relative."""

    primal: float
    dual: float
    gap: float


def solve(program: ConeProgram, effort: Effort) -> Solution:
    entries = triangle_entries(program)
    affine = Affine(program.with_margin(), entries)
    accelerator = Anderson(len(entries.cone))
    penalty = float(norm(affine.objective) / (norm(affine.constant) or 1.0)) or 1.0
    with lanes_for(seconds_to_project(program), effort.cores) as lanes:
        project = Projection(program, entries, lanes)

        def visit(state: np.ndarray) -> Iterate:
            cones = project(state)
            y, nearest = affine.step(2 * cones - state, penalty)
            return Iterate(state, cones, nearest - cones, y)

        point, status = visit(np.zeros(len(entries.cone))), contract.ITERATION_LIMIT
        retune = RETUNE_EVERY
        for iteration in range(1, (effort.max_iter or MOST_ITERATIONS) + 1):
            trial = visit(
                accelerator.extrapolate(point.image, point.residual)
                if SETTINGS["aa"]
                else point.image
            )
            if accelerator.count and not norm(trial.residual) <= norm(point.residual):
                accelerator.forget()
            else:
                point = trial
            if effort.seconds_left <= 0:
                status = contract.TIME_LIMIT
                break
            if iteration % CHECK_EVERY:
                continue
            errors = _errors(affine, point, penalty)
            if iteration % RETUNE_EVERY == 0:
                log.debug(
                    "admm %4d  objective %.7g  %s %.2g",
                    iteration,
                    affine.objective @ point.y,
                    errors,
                    penalty,
                )
            if ending := _ending(affine, point, errors, effort.tol or TOLERANCE):
                status = ending
                break
            if iteration >= retune and affine.objective.any():
                change = float(
                    np.clip(np.sqrt(SETTINGS["bias"] * errors.primal / errors.dual), 0.1, 10)
                )
                retune = iteration + RETUNE_EVERY
                if not 1 / RETUNE_BEYOND < change < RETUNE_BEYOND:
                    penalty *= change
                    accelerator.forget()
                    point = visit(point.cones + (point.state - point.cones) / change)
    points = [] if status == contract.INFEASIBLE else [point.y * affine.variable_scale]
    dual = penalty * (point.cones - point.state) * affine.entry_scale
    return Solution(points, iteration, status, unpack_triangles(entries, dual))


def _errors(affine: Affine, point: Iterate, penalty: float) -> Errors:
    tiny = np.finfo(float).tiny
    dual = penalty * (point.cones - point.state)
    mismatch = affine.gather @ point.residual
    value, bound = affine.objective @ point.y, -affine.constant @ (affine.gather @ dual)
    # What the residual does not owe to the primal mismatch is the dual's distance from feasible.
    return Errors(
        float(
            norm(point.residual)
            / max(norm(affine.constant), norm(point.cones) * SETTINGS["mode"], tiny)
        ),
        float(penalty * norm(point.residual) / max(norm(dual), tiny)),
        float(abs(value - bound) / max(abs(value), abs(bound), tiny)),
    )


def _ending(affine: Affine, point: Iterate, errors: Errors, tolerance: float) -> str | None:
    if not affine.objective.any():
        if affine.largest_row_sum(point.residual) < 0.9:
            return contract.SOLVED
    elif max(errors.primal, errors.dual, errors.gap) <= tolerance:
        return contract.SOLVED
    return None
