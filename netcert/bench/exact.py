"""The norms themselves, from python-control's dense routines. It uses slycot if that is there."""

import math
from time import perf_counter

import control
import numpy as np

from netcert.bench.measurement import INFEASIBLE, SOLVED, Measurement, Terms
from netcert.model import System
from netcert.result import Analysis


def with_control(system: System, analysis: Analysis, terms: Terms) -> Measurement:
    E, D = system.E.toarray(), system.D.toarray()
    A, B = (np.linalg.solve(E, matrix.toarray()) for matrix in (system.A, system.B))
    model = control.ss(A, B, system.C.toarray(), D if analysis == "hinf" else 0 * D)
    started = perf_counter()
    stable = model.poles().real.max() < 0
    seconds, value = perf_counter() - started, None
    # Asked for the H-infinity norm of an unstable model, python-control gives the L-infinity norm.
    if stable and analysis != "stability":
        kind = 2 if analysis == "h2" else "inf"
        started = perf_counter()
        value = float(control.norm(model, kind, tol=terms.tol, print_warning=False))
        seconds = perf_counter() - started
    if not stable or value == math.inf:
        return Measurement(INFEASIBLE, seconds, detail="not stable")
    return Measurement(SOLVED, seconds, value=value)
