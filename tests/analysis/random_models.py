"""Seeded models whose verdict is known by construction, and the judge of a result on them."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

import netcert
from tests.analysis.precise import precise_gain, precise_h2
from tests.analysis.reference import exact_norm, exact_peak

# Rounding in the references, relative to the norm.
REFERENCE_ERROR = 1e-12


@dataclass(frozen=True)
class Case:
    """`system` is `plain` in other units, or with a mass matrix; its norms are `units` times."""

    kind: str
    verdict: str
    system: netcert.System
    plain: netcert.System
    units: dict[str, float]
    speed: float

    def norm(self, analysis):
        return self.units[analysis] * exact_norm(self.plain, analysis)


def _rotation(rng, n):
    return la.qr(rng.standard_normal((n, n)))[0]


def _shifted_left(rng, A):
    return A - (la.eigvals(A).real.max() + 10 ** rng.uniform(-3, 0)) * np.eye(len(A))


def _dense(rng, n):
    return _shifted_left(rng, rng.standard_normal((n, n)))


def _sparse(rng, n):
    links = rng.standard_normal((n, n)) * (rng.random((n, n)) < 2 / n)
    return _shifted_left(rng, links + np.diag(rng.standard_normal(n)))


def _stiff(rng, n):
    basis = _rotation(rng, n) @ (np.eye(n) + np.triu(rng.standard_normal((n, n)), 1) / n)
    return basis @ np.diag(-(10 ** rng.uniform(-3.5, 3.5, n))) @ la.inv(basis)


def _companion(rng, n):
    return la.companion(np.poly(-(10 ** rng.uniform(-3.5, 3.5, min(n, 8)))))


def _non_normal(rng, n):
    n = min(n, 8)
    triangle = np.triu(rng.standard_normal((n, n)), 1) * 10 ** rng.uniform(0, 3.5 / max(n - 1, 1))
    basis = _rotation(rng, n) if rng.random() < 0.5 else np.eye(n)
    return basis @ (triangle - np.diag(rng.uniform(0.3, 2, n))) @ basis.T


def _resonant(rng, n):
    n = max(n // 2, 1)
    frequencies, basis = 10 ** rng.uniform(-1, 2, n), _rotation(rng, n)
    damping = 2 * frequencies * 10 ** rng.uniform(-4, -1, n)
    K, D = (basis @ np.diag(each) @ basis.T for each in (frequencies**2, damping))
    return np.block([[np.zeros((n, n)), np.eye(n)], [-K, -D]])


DYNAMICS = {
    "dense": _dense,
    "sparse": _sparse,
    "stiff": _stiff,
    "companion": _companion,
    "non-normal": _non_normal,
    "resonant": _resonant,
}


def random_case(seed, most_states=20):
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(list(DYNAMICS)))
    A = DYNAMICS[kind](rng, int(rng.integers(1, most_states + 1)))
    n, poles, dt = len(A), la.eigvals(la.matrix_balance(A)[0]), None
    verdict = "unstable" if rng.random() < 0.25 else "stable"
    if verdict == "unstable":
        A = A - poles.real.max() * (1 + 10 ** rng.uniform(-1, 1)) * np.eye(n)
    if rng.random() < 0.3:
        kind, dt = f"{kind}, sampled", float(10 ** rng.uniform(-1, 0.5) / abs(poles).max())
        balanced, (scales, _) = la.matrix_balance(A, permute=False, separate=True)
        A = la.expm(balanced * dt) * scales[:, None] / scales
    inputs, outputs = rng.integers(1, 4, 2)
    B, C = rng.standard_normal((n, inputs)), rng.standard_normal((outputs, n))
    D = rng.standard_normal((outputs, inputs)) * (rng.random() < 0.3)
    plain, E, units = netcert.System(A, B, C, D, dt=dt), np.eye(n), {"h2": 1.0, "hinf": 1.0}
    speed = 1.0
    # Mixing the equations of a companion form would round its small coefficients away.
    if rng.random() < 0.3 and not kind.startswith("companion"):
        kind = f"{kind}, descriptor"
        E = _rotation(rng, n) @ np.diag(10 ** rng.uniform(-1, 1, n)) @ _rotation(rng, n)
        A, B = E @ A, E @ B
        plain = netcert.System(A, B, C, D, E, dt=dt)
    if rng.random() < 0.4:
        states, equations = 10 ** rng.uniform(-6, 6, (2, n))
        speed, gain_in, gain_out = 10 ** rng.uniform(-9, 9, 3)
        speed = speed if dt is None else 1.0
        rows = (equations if "descriptor" in kind else 1 / states)[:, None]
        E = rows * E * states if "descriptor" in kind else E
        A, B, C = speed * rows * A * states, speed * gain_in * rows * B, gain_out * C * states
        gain = gain_in * gain_out
        kind, D, units = f"{kind}, scaled", gain * D, {"h2": gain * speed**0.5, "hinf": gain}
    return Case(kind, verdict, netcert.System(A, B, C, D, E, dt=dt), plain, units, speed)


def falsehood(case, result):
    """What is false in a result, or None."""
    if result.verdict not in (case.verdict, "inconclusive"):
        return f"{result.verdict}, but the model is {case.verdict}"
    if result.certificate is not None and not netcert.verify(case.system, result.certificate):
        return "the certificate is rejected"
    if result.upper is None and result.lower is None:
        return None
    lower, upper = result.lower or 0, np.inf if result.upper is None else result.upper
    lower, upper = lower * (1 - REFERENCE_ERROR), upper * (1 + REFERENCE_ERROR)
    if lower <= case.norm(result.analysis) <= upper:
        return None
    # Either slycot or netcert is wrong, and more digits tell which.
    if result.analysis == "h2":
        attained = peak = precise_h2(case.system)
    else:
        attained = precise_gain(case.system, result.peak_frequency)
        peak = precise_gain(case.system, exact_peak(case.plain)[1] * case.speed)
    if lower <= attained and max(attained, peak) <= upper:
        return None
    return f"[{result.lower}, {result.upper}] misses the norm {max(attained, peak)}"


def is_decided(result):
    """Whether the result has a verdict and, for a finite norm, a bracket within 1 %."""
    if result.analysis == "stability" or result.infinite:
        return result.verdict in ("stable", "unstable")
    return result.upper is not None and (result.lower or 0) >= 0.99 * result.upper
