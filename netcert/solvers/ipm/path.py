"""One point on the way along the central path, and the Newton step from it.

The direction is that of Helmberg, Kojima and Monteiro, with Mehrotra's predictor and corrector.
The slack is S = constant + F(y) + infeasibility * (first S - constant), so one number says how far
y is from feasible. The dual matrix X should satisfy F*(X) = objective.
"""

import numpy as np

from netcert.cones import ConeProgram
from netcert.solvers.ipm.engine import Engine

# Trial step lengths, as multiples of the full Newton step.
ROUGH_STEPS = np.concatenate([[1.0, 0.95], 0.9 ** np.arange(1, 60)])
FINE_STEPS = np.concatenate([[1.25], 1.1 * 0.97 ** np.arange(40), 0.32 * 0.9 ** np.arange(100)])
# The Schur complement is singular in the limit. Its diagonal is raised by the least share that works.
LIFTS = 10.0 ** np.arange(-15, -3, 1.5)
MOST_REFINEMENTS = 10
SETTINGS = dict(S=100.0, X=1.0, tau=0.9, tau2=0.08, expo=2.0, refine=1e-3)


class Path:
    def __init__(self, program: ConeProgram, engine: Engine) -> None:
        self.engine, self.constant, self.diagonal = engine, program.constant, program.diagonal
        self.rows = len(self.diagonal)
        size = max(1.0, np.abs(self.constant).max())
        self.S = SETTINGS["S"] * size * program.shared_out(program.scale)
        self.first_diagonal = self.S[self.diagonal]
        self.X = np.zeros_like(self.S)
        self.X[self.diagonal] = 1.0 / program.scale[program.cover.members.indices]
        self.X *= SETTINGS["X"] * max(1.0, np.abs(engine.objective).max())
        self.y = np.zeros(len(engine.objective))
        self.infeasibility = 1.0
        self.residual = engine.objective - engine.adjoint(self.X)
        self.inverse, self.dS, self.dX, self.target, self.spare = np.empty((5, len(self.S)))
        self.lift = 0
        self.steps = 0.0, 0.0
        self.refinements = 0

    @property
    def gap(self) -> float:
        return float(self.X @ self.S)

    def advance(self) -> bool:
        """Take one step. False if rounding leaves no way forward."""
        engine, X, S, dX, dS = self.engine, self.X, self.S, self.dX, self.dS
        if not engine.invert(S, self.inverse) or not self._factorise():
            return False
        gap, target = self.gap, self.target

        drift = engine.adjoint(self._drift()) if self.infeasibility else 0.0
        self._direction(engine.solve(-engine.objective - drift), None)
        primal, dual = (
            engine.longest_step(X, dX, ROUGH_STEPS),
            engine.longest_step(S, dS, ROUGH_STEPS),
        )
        reached = gap + primal * (dX @ S) + dual * (X @ dS) + primal * dual * (dX @ dS)
        shortest = min(primal, dual)
        centring = min(1.0, max(reached, 0.0) / gap) ** max(1.0, 3 * shortest ** SETTINGS["expo"])

        engine.product(dX, dS, self.inverse, target)
        np.subtract(
            np.multiply(self.inverse, centring * gap / self.rows, out=dX), target, out=target
        )
        dy = engine.solve(engine.adjoint(target) - engine.objective - drift)
        self._direction(dy, target)
        error = self._refine(dy)

        margin = SETTINGS["tau"] + SETTINGS["tau2"] * shortest
        primal = min(1.0, margin * engine.longest_step(X, dX, FINE_STEPS))
        dual = min(1.0, margin * engine.longest_step(S, dS, FINE_STEPS))
        X += np.multiply(dX, primal, out=dX)
        S += np.multiply(dS, dual, out=dS)
        self.y += dual * dy
        self.infeasibility *= 1.0 - dual
        self.residual = (1.0 - primal) * self.residual - primal * error
        self.steps = primal, dual
        return max(primal, dual) > 0 and bool(np.isfinite(self.y).all())

    def _factorise(self) -> bool:
        while not self.engine.factorise(self.X, self.inverse, LIFTS[self.lift]):
            if self.lift + 1 == len(LIFTS):
                return False
            self.lift += 1
        return True

    def _violation(self) -> np.ndarray:
        """constant + F(y) - S, which a full step removes."""
        violation = np.multiply(self.constant, self.infeasibility, out=self.spare)
        violation[self.diagonal] -= self.infeasibility * self.first_diagonal
        return violation

    def _drift(self) -> np.ndarray:
        return self.engine.product(self.X, self._violation(), self.inverse, self.spare)

    def _direction(self, dy: np.ndarray, target: np.ndarray | None) -> None:
        """dS from dy, and dX such that X + dX + X dS S^-1 is the target."""
        dS, dX = self.engine.apply(dy, self.dS), self.dX
        if self.infeasibility:
            dS += self._violation()
        self.engine.product(self.X, dS, self.inverse, dX)
        dX += self.X
        np.subtract(0.0 if target is None else target, dX, out=dX)

    def _refine(self, dy: np.ndarray) -> np.ndarray:
        """Conjugate gradients on the direction, until F*(dX) removes the residual. Gives the rest."""
        engine = self.engine
        error = engine.adjoint(self.dX) - self.residual
        search, previous = np.zeros_like(dy), np.inf
        self.refinements = 0
        for _ in range(MOST_REFINEMENTS):
            if np.abs(error) @ np.abs(self.y + dy) <= SETTINGS["refine"] * self.gap:
                break
            self.refinements += 1
            correction = engine.solve(error)
            energy = error @ correction
            search = correction + energy / previous * search
            change = engine.apply(search, self.spare)
            response = engine.product(self.X, change, self.inverse, self.target)
            image = engine.adjoint(response)
            if not search @ image > 0:
                break
            length, previous = energy / (search @ image), energy
            dy += length * search
            self.dS += np.multiply(change, length, out=change)
            self.dX -= np.multiply(response, length, out=response)
            error -= length * image
        return error
