"""Solvers of cone programs: cones in, numbers out. Each is loaded when it is first used."""

import importlib

from netcert.cones import ConeProgram
from netcert.errors import InputError
from netcert.solvers.contract import Cost, Effort, Solution
from netcert.solvers.prediction import predict

__all__ = ["Cost", "Effort", "Solution", "predict", "prepare", "require_installed", "solve"]

MODULES = {
    "ipm": "netcert.solvers.ipm.iteration",
    "admm": "netcert.solvers.admm.iteration",
    "clarabel": "netcert.solvers.with_clarabel",
    "scs": "netcert.solvers.with_scs",
}


def require_installed(name: str) -> str:
    """The solver's name in lower case, if there is such a solver here."""
    name = name.lower()
    if name not in MODULES:
        from netcert.solvers.with_cvxpy import installed

        others = [other for other in installed() if other not in MODULES]
        if name not in others:
            raise InputError(
                f"no SDP solver named {name!r} is installed; "
                f"choose from {', '.join(['auto', *MODULES, *others])}"
            )
    return name


def prepare(name: str) -> None:
    """Load, and if need be compile, a solver, so that no timing or time limit includes that."""
    if name in MODULES:
        importlib.import_module(MODULES[name])
    if name == "ipm":
        from netcert.solvers.ipm.warm_up import warm_up

        warm_up()


def solve(name: str, program: ConeProgram, effort: Effort) -> Solution:
    if name not in MODULES:
        from netcert.solvers import with_cvxpy

        return with_cvxpy.solve(name, program, effort)
    prepare(name)
    return importlib.import_module(MODULES[name]).solve(program, effort)
