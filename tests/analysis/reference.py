"""Norms from slycot, and the paper's LMIs typed into cvxpy: nothing here comes from netcert."""

import control
import numpy as np
import scipy.linalg as la


def _balanced(system):
    A, B, C, D, E = (getattr(system, name).toarray() for name in "ABCDE")
    A, (scales, _) = la.matrix_balance(np.linalg.solve(E, A), permute=False, separate=True)
    return A, np.linalg.solve(E, B) / scales[:, None], C * scales, D


def exact_peak(system):
    """The H-infinity norm and its frequency."""
    norm, frequency = control.linfnorm(control.ss(*_balanced(system), system.dt or 0), tol=1e-10)
    return float(norm), float(frequency)


def exact_norm(system, analysis):
    if analysis == "hinf":
        return exact_peak(system)[0]
    A, B, C, D = _balanced(system)
    gramian = (control.dlyap if system.dt else control.lyap)(A, B @ B.T, method="slycot")
    return float(abs(np.trace(C @ gramian @ C.T) + np.sum(D**2) * bool(system.dt)) ** 0.5)


def lmi_optimum(system, analysis, allowed):
    """The bound from one undecomposed LMI, with P zero wherever `allowed` is false."""
    import cvxpy as cp

    A, B, C, D, E = (getattr(system, name).toarray() for name in "ABCDE")
    P = cp.Variable(A.shape, symmetric=True)
    constraints = [cp.multiply(P, ~allowed) == 0]
    sampled = system.dt is not None
    L = A.T @ P @ A - E.T @ P @ E if sampled else A.T @ P @ E + E.T @ P @ A
    if analysis == "h2":
        objective = cp.trace(B.T @ P @ B) + sampled * np.sum(D**2)
        matrix = L + C.T @ C
    else:
        objective = cp.Variable()
        cross = (A if sampled else E).T @ P @ B
        inputs = sampled * B.T @ P @ B - objective * np.eye(system.inputs)
        outputs = -objective * np.eye(system.outputs)
        matrix = cp.bmat([[L, cross, C.T], [cross.T, inputs, D.T], [C, D, outputs]])
    problem = cp.Problem(cp.Minimize(objective), [*constraints, (matrix + matrix.T) / 2 << 0])
    problem.solve(solver="CLARABEL", chordal_decomposition_enable=False)
    return problem.value**0.5 if analysis == "h2" else problem.value


def within_hops(system, hops):
    """Which entries of P couple subsystems at most `hops` edges apart."""
    owner = np.repeat(np.arange(len(system.state_sizes)), system.state_sizes)
    members = (owner == np.arange(len(system.state_sizes))[:, None]).astype(float)
    links = members @ (abs(system.A.toarray()) + abs(system.E.toarray())) @ members.T
    reach = np.linalg.matrix_power(1.0 * (links + links.T + np.eye(len(links)) > 0), hops)
    return members.T @ reach @ members > 0
