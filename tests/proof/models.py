"""Random models and their Lyapunov matrices, from SciPy's dense solvers."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from netcert.model import System


def random_model(rng, states, dt=None, mass=False, feedthrough=False, stable=True):
    A = rng.normal(size=(states, states))
    poles = la.eigvals(A)
    if dt is None:
        A -= (poles.real.max() + (0.5 if stable else -0.5)) * np.eye(states)
    else:
        A *= (0.7 if stable else 1.3) / np.abs(poles).max()
    E = np.eye(states) + mass * 0.2 * rng.normal(size=(states, states))
    B, C = rng.normal(size=(states, 2)), rng.normal(size=(3, states))
    return System(E @ A, B, C, feedthrough * rng.normal(size=(3, 2)), E, dt)


def symmetric(P):
    return sp.csr_array((P + P.T) / 2)


def lyapunov(system, W):
    """The P with L(P) + W = 0."""
    inverse = la.inv(system.E.toarray())
    A, W = system.A @ inverse, inverse.T @ W @ inverse
    if system.dt is None:
        return symmetric(la.solve_continuous_lyapunov(A.T, -W))
    return symmetric(la.solve_discrete_lyapunov(A.T, W))


def gramian(system, excess):
    return lyapunov(system, (system.C.T @ system.C).toarray() + excess * np.eye(system.states))
