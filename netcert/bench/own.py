"""netcert as a method of a benchmark: the ordinary analysis, with its checked bound."""

from netcert.analysis import analyse
from netcert.bench.measurement import SOLVED, UNFINISHED, Measurement, Terms
from netcert.model import System
from netcert.options import Options
from netcert.result import Analysis

TIMED_STAGES = ("chordal", "assemble", "solve")


def with_solver(
    system: System, analysis: Analysis, terms: Terms, solver: str, no_decompose: bool = False
) -> Measurement:
    options = Options(
        solver=solver,
        lyapunov=terms.lyapunov,
        no_decompose=no_decompose,
        ignore_feedthrough=analysis == "h2",
        tol=terms.tol,
        max_iter=terms.max_iter,
        threads=terms.threads,
    )
    result = analyse(system, analysis, options)
    proved = result.status == 0
    return Measurement(
        outcome=SOLVED if proved else UNFINISHED,
        seconds=sum(result.timings.get(stage) or 0.0 for stage in TIMED_STAGES),
        solve_seconds=result.timings.get("solve"),
        value=result.upper,
        checked=proved,
        iterations=result.iterations,
        detail=None if proved else f"{result.verdict}: {result.reason}",
    )
