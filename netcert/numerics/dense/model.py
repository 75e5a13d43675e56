"""Dense Lyapunov equations in either kind of time, and with any E.

L(P) = U'PW + W'PU. So in the coordinates z = U x every model is a continuous one with F = W U^-1,
and P is unchanged.
"""

from functools import cached_property

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from netcert.model import System, has_mass_matrix
from netcert.numerics.dense.schur import Schur
from netcert.numerics.linear_algebra import dense_lu, heed, operand
from netcert.numerics.lyapunov import apply_factors, lyapunov_factors
from netcert.numerics.spectrum import cascade_depths

# Up to this order residuals use the machine's extended precision, which has no fast products.
LARGEST_EXTENDED, EXTENDED_REFINEMENTS = 64, 3
# States are scaled again when the two Gramians peak at different states by this factor.
LOPSIDED = 1e4
# A diagonal entry of a balanced model's Gramian counts as at least this.
FAINTEST = 1e-24


class DenseModel:
    """A system as z' = F z + G w, y = H z + D w, which has the same certificates.

    A certificate must hold for every A within `radius` of the system's own, entry by entry.
    """

    def __init__(
        self, system: System, deadline: float = np.inf, radius: LinearOperator | None = None
    ) -> None:
        self.system, self.deadline, self.radius = system, deadline, radius
        is_small = max(system.states, system.inputs, system.outputs) <= LARGEST_EXTENDED
        self.precision: type = np.longdouble if is_small else float
        A, B, C, D, E = (getattr(system, name).astype(self.precision) for name in "ABCDE")
        factors = lyapunov_factors(A, E, system.dt)
        self.U, self.W = map(operand, factors)
        U, W, B, C, D = (each.toarray() for each in (*factors, B, C, D))
        self._mass = None
        if system.dt is not None or has_mass_matrix(system):
            self._mass = dense_lu(U.astype(float))
            if self._mass is None:
                raise la.LinAlgError("an eigenvalue lies on the boundary")
            W, C = (self._refined(X, self._over_mass(X), U) for X in (W, C))
        self.F, self.G, self.H, self.D = W, B, C, D
        if system.dt is not None:
            self.G, self.D = B - self.F @ B / 2, D - self.H @ B / 2

    def _refined(self, X: np.ndarray, quotient: np.ndarray, U: np.ndarray) -> np.ndarray:
        quotient = quotient.astype(self.precision)
        return quotient + self._over_mass(X - quotient @ U)

    @cached_property
    def schur(self) -> Schur:
        """Put in block triangular order first, a cascade keeps its zeros and so its accuracy."""
        coupling = sp.csr_array(self.F != 0)
        components = connected_components(coupling, connection="strong")[1]
        order = np.lexsort((components, -cascade_depths(coupling)))
        ordered = Schur.of_blocks(self.F[np.ix_(order, order)], components[order])
        return Schur(ordered.T, ordered.U[np.argsort(order)])

    def _over_mass(self, X: np.ndarray, transposed: bool = False) -> np.ndarray:
        """X U^-1, or X U^-T."""
        if self._mass is None:
            return X
        return self._mass.solve(X.T.astype(float), "N" if transposed else "T").T

    def weight(self, Q: np.ndarray) -> np.ndarray:
        """The quadratic form x'Qx in the coordinates z."""
        return self._over_mass(self._over_mass(Q).T)

    def frequencies(self, own: np.ndarray) -> np.ndarray:
        """The system's frequencies that match these, of the model in z."""
        return own if self.system.dt is None else 2 * np.arctan(own / 2) / self.system.dt

    def operator(self, P: np.ndarray) -> np.ndarray:
        """L(P) for a symmetric P, from the system's own matrices."""
        P = P.astype(self.precision, copy=False)
        if self._mass is None:
            return (half := self.W.T @ P) + half.T
        return apply_factors(self.U, self.W, P)

    def rough(self, Q: np.ndarray) -> np.ndarray:
        """P with L(P) + Q = 0, to within the rounding of the largest entries."""
        heed(self.deadline)
        return self.schur.solve(self.weight(Q))

    def solve(self, Q: np.ndarray, rough: np.ndarray | None = None) -> np.ndarray:
        """The same, refined until the residual is small entry by entry."""
        P = self.rough(Q) if rough is None else rough
        for _ in range(1 if self.precision is float else EXTENDED_REFINEMENTS):
            P = P + self.schur.solve(self.weight(self.operator(P) + Q))
        return P

    @cached_property
    def outputs(self) -> np.ndarray:
        return (self.system.C.T @ self.system.C).toarray()

    @cached_property
    def rough_gramian(self) -> np.ndarray:
        return self.rough(self.outputs)

    @cached_property
    def gramian(self) -> np.ndarray:
        return self.solve(self.outputs, self.rough_gramian)

    @cached_property
    def covariance(self) -> np.ndarray:
        """That of z under white noise at the inputs."""
        return self.schur.transposed().solve(self.G @ self.G.T)

    @cached_property
    def excitation(self) -> np.ndarray:
        """The standard deviation of each state x, likewise."""
        covariance = self._over_mass(self._over_mass(self.covariance, True).T, True)
        return np.sqrt(abs(covariance.diagonal()))

    def evening_exponents(self) -> np.ndarray | None:
        """Binary orders by which to scale the states, if the two Gramians peak at different ones.

        Where signals grow along a cascade, the entries of A give no sign of it, but these do.
        """
        gramians = self.covariance, self.gramian
        reached, seen = (np.log2(abs(each.diagonal()) + FAINTEST) for each in gramians)
        if np.log2(LOPSIDED) < reached.max() + seen.max() - (reached + seen).max() < np.inf:
            return np.rint((reached - seen) / 4).astype(int)
        return None
