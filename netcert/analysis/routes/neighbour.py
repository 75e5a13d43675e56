"""The P that proved a similar model stable. It is a candidate like any other."""

from collections.abc import Iterator
from contextvars import ContextVar

from netcert import costs
from netcert.analysis.task import Step, Task
from netcert.proof import Claim

METHOD = "a neighbour's certificate"
# Set around an analysis of stability by whoever has one.
NEIGHBOUR: ContextVar[Claim | None] = ContextVar("neighbour", default=None)


def steps(task: Task) -> Iterator[Step]:
    claim, goal = NEIGHBOUR.get(), task.goal
    P = None if claim is None else claim.Q if goal.is_doubled else claim.P
    if P is not None and P.shape == goal.frame.system.A.shape:
        candidate = task.on(goal.frame).offer_as_found(Claim("stable", P, rate=goal.decay))
        yield task.routine(METHOD, lambda: [candidate], costs.CLOSED_FORM)
