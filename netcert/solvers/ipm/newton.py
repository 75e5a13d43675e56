"""Newton directions from one point, in the scaling of Helmberg, Kojima and Monteiro.

With H(Z) the symmetric part of X Z S^-1, a direction satisfies

    dS = F(dy) + tau * constant + (a share of the violation)
    dX = target - X - H(dS)
    F*(dX) = tau * objective + (a share of the residual)

which leaves the Schur complement F*(H(F(dy))) to solve with. Outside the embedding, tau is zero.
"""

from typing import NamedTuple

import numpy as np

from netcert.solvers.ipm.engine import Engine
from netcert.solvers.ipm.point import Point

# The Schur complement is singular in the limit. Its diagonal is raised by the least that works.
LIFTS = 10.0 ** np.arange(-15, -3, 1.5)
# A direction is refined until its error can move the objective by only this share of the gap.
REFINED = 0.1
MOST_REFINEMENTS = 10


class Aim(NamedTuple):
    """Aim at X S = mu I, and remove these shares of the violation and of the residual."""

    mu: float = 0.0
    of_violation: float = 1.0
    of_residual: float = 1.0


class Newton:
    """Holds the latest direction: dy, dS, dX, and in the embedding tau and kappa."""

    def __init__(self, engine: Engine, point: Point) -> None:
        self.engine, self.point = engine, point
        self.inverse, self.dS, self.dX, self.target, self.spare = np.empty((5, len(point.S)))
        self.dy = np.zeros_like(point.y)
        self.tau = self.kappa = 0.0
        self.lift = 0

    def prepare(self) -> bool:
        """Do what all directions from the point share. False if rounding has spoilt the point."""
        engine, point = self.engine, self.point
        constant, objective = point.program.constant, point.objective
        if not engine.invert(point.S, self.inverse):
            return False
        while not engine.factorise(point.X, self.inverse, LIFTS[self.lift]):
            if self.lift + 1 == len(LIFTS):
                return False
            self.lift += 1
        self.drift: np.ndarray | float = 0.0
        if point.infeasibility:
            image = self._H(point.violation(1.0, 0.0, self.spare), self.spare)
            self.drift, self.drift_cost = engine.adjoint(image), image @ constant
        if point.kappa:
            image = self._H(constant, self.spare)
            pull = engine.adjoint(image)
            self.dy_per_tau, self.cost = -engine.solve(objective + pull), objective - pull
            self.curvature = image @ constant + point.kappa - self.cost @ self.dy_per_tau
        return True

    def predict(self) -> None:
        """The direction straight to the solution."""
        self.target.fill(0.0)
        self._direct(Aim(), 0.0, 0.0)

    def correct(self, aim: Aim, trust: float) -> None:
        """A new direction that allows for `trust` times the latest one's second-order term."""
        target = self.engine.product(self.dX, self.dS, self.inverse, self.target)
        target *= -trust
        target += np.multiply(self.inverse, aim.mu, out=self.spare)
        self._direct(aim, self.engine.adjoint(target), aim.mu - trust * self.tau * self.kappa)

    def refine(self, aim: Aim) -> np.ndarray:
        """Conjugate gradients, with the factor as preconditioner. Gives the error in F*(dX)."""
        engine, point = self.engine, self.point
        wanted = aim.of_residual * point.residual + self.tau * point.objective
        error, allowed = engine.adjoint(self.dX) - wanted, REFINED * point.gap
        search, previous = np.zeros_like(error), np.inf
        for _ in range(MOST_REFINEMENTS):
            if np.abs(error) @ np.abs(point.y + self.dy) <= allowed:
                break
            correction = engine.solve(error)
            energy = error @ correction
            search = correction + energy / previous * search
            change = engine.apply(search, self.spare)
            response = self._H(change, self.target)
            image = engine.adjoint(response)
            if not search @ image > 0:
                break
            length, previous = energy / (search @ image), energy
            self.dy += length * search
            self.dS += np.multiply(change, length, out=change)
            self.dX -= np.multiply(response, length, out=response)
            error -= length * image
        return error

    def _direct(self, aim: Aim, pull: np.ndarray | float, kappa_target: float) -> None:
        point, constant = self.point, self.point.program.constant
        kept = (1 - aim.of_residual) * point.residual
        self.dy = self.engine.solve(pull - point.objective + kept - aim.of_violation * self.drift)
        self.tau = self.kappa = 0.0
        if point.kappa:
            # The embedding's own equation: value + constant . X + kappa = 0.
            bound = constant @ point.X
            excess = aim.of_violation * (point.value + bound + point.kappa - self.drift_cost)
            change = (
                self.cost @ self.dy + constant @ self.target - bound + kappa_target - point.kappa
            )
            self.tau = (excess + change) / self.curvature
            self.kappa = kappa_target - point.kappa * (1 + self.tau)
            self.dy += self.tau * self.dy_per_tau
        self.engine.apply(self.dy, self.dS)
        if point.infeasibility:
            self.dS += point.violation(aim.of_violation, self.tau, self.spare)
        self._H(self.dS, self.dX)
        self.dX += point.X
        np.subtract(self.target, self.dX, out=self.dX)

    def _H(self, Z: np.ndarray, out: np.ndarray) -> np.ndarray:
        return self.engine.product(self.point.X, Z, self.inverse, out)
