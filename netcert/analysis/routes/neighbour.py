"""The P that proved a similar model stable. It is a candidate like any other."""

from collections.abc import Iterator
from contextvars import ContextVar

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.task import Step, Task
from netcert.lmi.pattern import narrowest_pattern
from netcert.proof import Claim

METHOD = "a neighbour's certificate"
# Set around an analysis of stability by whoever has one.
NEIGHBOUR: ContextVar[Claim | None] = ContextVar("neighbour", default=None)


def steps(task: Task) -> Iterator[Step]:
    claim, goal = NEIGHBOUR.get(), task.goal
    P = None if claim is None else claim.Q if goal.is_doubled else claim.P
    if P is None or P.shape != goal.frame.system.A.shape:
        return

    def run() -> Iterator[Finding]:
        source = Source(str(narrowest_pattern(P, goal.frame.system)))
        yield task.on(goal.frame).offer(source, Claim("stable", P, rate=goal.decay))

    yield Step(METHOD, run, goal.work.seconds(*costs.CLOSED_FORM), is_routine=True)
