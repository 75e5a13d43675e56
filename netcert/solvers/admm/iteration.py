"""The main loop of ADMM in Douglas-Rachford form, and when it stops.

One vector carries the state. Its projection is the cones' matrices, and what the projection removes
is the dual matrices, divided by the penalty.
"""

import logging
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from netcert.cones import ConeProgram, triangle_entries, unpack_triangles
from netcert.costs import projection_seconds
from netcert.solvers import contract
from netcert.solvers.admm.affine import Affine
from netcert.solvers.admm.anderson import Anderson
from netcert.solvers.admm.projection import Projection
from netcert.solvers.contract import Effort, Solution
from netcert.solvers.lanes import lanes_for
from netcert.solvers.stopping import INFEASIBLE_BEYOND, MARGIN_SPENT

log = logging.getLogger(__name__)

RELAXATION = 1.2
# An accelerated step may lengthen the residual by this factor.
SAFEGUARD = 2.0
# The penalty aims at this share of |dual| / |constant|: the cones' matrices exceed the constant.
PENALTY_SHARE = 0.1
CHECK_EVERY = 10
RETUNE_EVERY = 50
# The penalty changes only by more than this factor, since each change empties the accelerator.
RETUNE_BEYOND = 3.0
LARGEST_RETUNE = 10.0
TINY = np.finfo(float).tiny


class Iterate(NamedTuple):
    """`cones` are positive semidefinite, and `cones + residual` add up to S(y)."""

    state: np.ndarray
    cones: np.ndarray
    residual: np.ndarray
    y: np.ndarray


class Splitting:
    def __init__(self, affine: Affine, project: Projection) -> None:
        self.affine, self.project = affine, project
        self.penalty = float(norm(affine.objective) / (norm(affine.constant) or 1.0)) or 1.0
        self.point = self._visit(np.zeros(len(affine.entry)))
        self.accelerator = Anderson(len(affine.entry))

    @property
    def dual(self) -> np.ndarray:
        return self.penalty * (self.point.cones - self.point.state)

    def advance(self) -> None:
        """An accelerated step that goes astray is dropped, and a plain one follows."""
        state, _, residual, _ = self.point
        trial = self._visit(self.accelerator.extrapolate(state + RELAXATION * residual, residual))
        if self.accelerator.count and not norm(trial.residual) <= SAFEGUARD * norm(residual):
            self.accelerator.forget()
        else:
            self.point = trial

    def retune(self) -> None:
        """Move the penalty toward the ratio of the sizes of the dual and of the constant."""
        ratio = PENALTY_SHARE * norm(self.dual) / (self.penalty * norm(self.affine.constant) + TINY)
        change = float(np.clip(np.sqrt(ratio), 1 / LARGEST_RETUNE, LARGEST_RETUNE))
        if self.affine.objective.any() and not 1 / RETUNE_BEYOND < change < RETUNE_BEYOND:
            state, cones, _, _ = self.point
            self.penalty *= change
            self.accelerator.forget()
            self.point = self._visit(cones + (state - cones) / change)

    def error(self) -> float:
        """The largest of the primal error, the dual error and the gap, each relative."""
        affine, dual, (_, cones, residual, y) = self.affine, self.dual, self.point
        value, bound = affine.objective @ y, -affine.constant @ (affine.gather @ dual)
        return max(
            float(norm(residual) / (norm(affine.constant) + norm(cones) + TINY)),
            float(self.penalty * norm(residual) / (norm(dual) + TINY)),
            float(abs(value - bound) / (max(abs(value), abs(bound)) + TINY)),
        )

    def is_solved(self, tolerance: float) -> bool:
        if self.affine.objective.any():
            return self.error() <= tolerance
        return self.affine.largest_row_sum(self.point.residual) < MARGIN_SPENT

    def looks_infeasible(self) -> bool:
        """With no feasible point, the residual tends to a direction that separates the two sets."""
        affine, ray = self.affine, self.project(-self.point.residual)
        entries = affine.gather @ ray
        flaw = norm(ray - affine.gather.T @ entries) + norm(affine.F.T @ entries)
        return bool(-affine.constant @ entries > INFEASIBLE_BEYOND * norm(affine.constant) * flaw)

    def _visit(self, state: np.ndarray) -> Iterate:
        cones = self.project(state)
        y, nearest = self.affine.step(2 * cones - state, self.penalty)
        return Iterate(state, cones, nearest - cones, y)


def solve(program: ConeProgram, effort: Effort) -> Solution:
    entries = triangle_entries(program)
    affine = Affine(program.with_margin(1.0), entries)
    with lanes_for(projection_seconds(program.cover.sizes * 1.0), effort.cores) as lanes:
        splitting = Splitting(affine, Projection(program, entries, lanes))
        iteration, status = 0, None
        while status is None:
            iteration += 1
            splitting.advance()
            status = _ending(splitting, iteration, effort)
            if status is None and iteration % RETUNE_EVERY == 0:
                value, line = affine.objective @ splitting.point.y, "admm %4d  objective %-13.7g"
                figures = iteration, value, splitting.error()
                log.debug(line + " error %.1e", *figures, extra={"iteration": iteration})
                splitting.retune()
    points = [] if status == contract.INFEASIBLE else [splitting.point.y * affine.variable_scale]
    dual = unpack_triangles(entries, splitting.dual * affine.entry_scale)
    return Solution(points, iteration, status, dual)


def _ending(splitting: Splitting, iteration: int, effort: Effort) -> str | None:
    if iteration % CHECK_EVERY == 0 and splitting.is_solved(effort.tolerance("admm")):
        return contract.SOLVED
    if iteration % RETUNE_EVERY == 0 and splitting.looks_infeasible():
        return contract.INFEASIBLE
    if iteration >= effort.most_iterations("admm"):
        return contract.ITERATION_LIMIT
    return contract.TIME_LIMIT if effort.seconds_left <= 0 else None
