"""What every method of a benchmark takes and gives."""

from dataclasses import dataclass

SOLVED = "solved"
INFEASIBLE = "infeasible"
UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Terms:
    """The terms on which a method competes. `max_iter` of None is the method's own limit."""

    lyapunov: str
    tol: float
    max_iter: int | None
    threads: int


@dataclass(frozen=True)
class Measurement:
    """`seconds` is what is compared. `solve_seconds` is the part that the iterations share."""

    outcome: str
    seconds: float
    solve_seconds: float | None = None
    value: float | None = None
    checked: bool = False
    iterations: int | None = None
    detail: str | None = None
