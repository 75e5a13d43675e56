"""The iterate of the interior-point method."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from netcert.cones import ConeProgram
from netcert.solvers.ipm.engine import Engine

# The first S, as a multiple of the largest entry of the constant. The fewer variables the objective
# has, the larger the rest grow along the central path, and the larger S should start.
FIRST_SLACK = 2.0
# The first F*(X), as a multiple of the objective, on the variables that the objective has.
FIRST_DUAL = 10.0


@dataclass(eq=False)
class Point:
    """The slack is S = constant + F(y) + infeasibility * (first S - constant), so one number says
    how far y is from feasible. The dual matrices X have the residual objective - F*(X).

    `kappa` is the slack of the self-dual embedding, and zero once that is left. The stacks are
    large, so a point is changed in place.
    """

    program: ConeProgram
    objective: np.ndarray
    first_diagonal: np.ndarray
    y: np.ndarray
    S: np.ndarray
    X: np.ndarray
    residual: np.ndarray
    kappa: float
    infeasibility: float = 1.0

    @classmethod
    def first(cls, program: ConeProgram, engine: Engine) -> "Point":
        objective, diagonal = engine.objective, program.diagonal
        freedom = np.sqrt(program.variables / (np.count_nonzero(objective) or program.variables))
        size = FIRST_SLACK * freedom * (np.abs(program.constant).max() or 1.0)
        S, X = program.shared_out(size * program.scale), np.zeros_like(program.constant)
        X[diagonal] = 1 / program.scale[program.cover.members.indices]
        image = engine.adjoint(X)
        if reached := norm(image[objective != 0]):
            weight = FIRST_DUAL * norm(objective) / reached
            X, image = weight * X, weight * image
        kappa = float(X @ S) / len(diagonal) if program.constant.any() else 0.0
        residual = objective - image
        return cls(program, objective, S[diagonal], np.zeros_like(objective), S, X, residual, kappa)

    @property
    def rows(self) -> int:
        return len(self.first_diagonal)

    @property
    def gap(self) -> float:
        return float(self.X @ self.S)

    @property
    def value(self) -> float:
        return float(self.objective @ self.y)

    def violation(self, share: float, plus_constant: float, out: np.ndarray) -> np.ndarray:
        """out = share * (constant + F(y) - S) + plus_constant * constant."""
        share *= self.infeasibility
        np.multiply(self.program.constant, share + plus_constant, out=out)
        out[self.program.diagonal] -= share * self.first_diagonal
        return out

    def divide(self, tau: float) -> None:
        """The embedding is homogeneous, so its scale can be brought back to one after each step."""
        for array in (self.y, self.S, self.X, self.residual):
            array /= tau
        self.infeasibility /= tau
        self.kappa /= tau
