"""Norms and gains in 80-digit arithmetic, for models too ill-conditioned for slycot."""

import decimal
import math

import numpy as np

CONTEXT = decimal.Context(prec=80, Emin=-999999, Emax=999999)


def _matrices(system):
    as_decimal = np.frompyfunc(decimal.Decimal, 1, 1)
    return [as_decimal(getattr(system, name).toarray()) for name in "ABCDE"]


def _solve(M, right):
    rows = np.hstack([M, right])
    for k in range(len(M)):
        pivot = k + np.argmax(abs(rows[k:, k]))
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], row)
        rows[k] = row
    return rows[:, len(M) :]


def precise_h2(system):
    """Sum the impulse response by repeated squaring, after a Cayley transform if need be."""
    with decimal.localcontext(CONTEXT):
        A, B, C, D, E = _matrices(system)
        if system.dt is None:
            shift = abs(np.trace(_solve(E, A))) / len(A)
            step, B = _solve(shift * E - A, shift * E + A), _solve(shift * E - A, B)
            gramian, direct = 2 * shift * B @ B.T, 0
        else:
            step, B = _solve(E, A), _solve(E, B)
            gramian, direct = B @ B.T, np.sum(D * D)
        while abs(step).max() > 1e-40:
            gramian, step = gramian + step @ gramian @ step.T, step @ step
        return math.sqrt(np.trace(C @ gramian @ C.T) + direct)


def precise_gain(system, frequency):
    if frequency is None or math.isinf(frequency):
        return np.linalg.norm(system.D.toarray(), 2)
    with decimal.localcontext(CONTEXT):
        A, B, C, D, E = _matrices(system)
        real, imaginary = 0, decimal.Decimal(frequency)
        if system.dt is not None:
            slope = decimal.Decimal(math.tan(frequency * system.dt / 2))
            real, imaginary = (1 - slope**2) / (1 + slope**2), 2 * slope / (1 + slope**2)
        pencil = np.block([[real * E - A, -imaginary * E], [imaginary * E, real * E - A]])
        x = _solve(pencil, np.vstack([B, 0 * B]))
        response = (C @ x[: len(A)] + D).astype(float) + 1j * (C @ x[len(A) :]).astype(float)
    return np.linalg.norm(response, 2)
