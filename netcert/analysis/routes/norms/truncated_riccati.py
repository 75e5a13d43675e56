"""H-infinity certificates whose P is wide only in the parts of a network that are near the peak."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes.norms import positive_system
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import NOT_APPLICABLE, Step, Task
from netcert.analysis.work import Work
from netcert.model import Sparse
from netcert.numerics.linear_algebra import is_full
from netcert.numerics.truncated.inequality import inequality_at
from netcert.numerics.truncated.riccati import Failure, Margins, relax
from netcert.proof import Claim
from netcert.proof.forms import long_rows

SOURCE, METHOD = Source("sparse"), "truncated Riccati equation"
FEWEST_STATES, FEWEST_PORTS = 800, 32
# The level uses this share of the gap, since every bit of room saves steps.
AIM = 0.92
# Margins, in units of the mean diagonal of C'C: the widest, and the narrowest for a room of 1.
WIDEST, NARROWEST = 1.5, 1.5
# At first, only the few slowest modes cut them below this.
BY_LIFE = 0.06
# The margins of a second try are this share of the first's. A third leaves this much room.
CAUTION, LAST_ROOM = 0.25, 0.05
# The sweeps that are needed grow as the inverse root of the room.
LEAST_ROOM, USUAL_ROOM = 5e-4, 0.01
# Entries of the residual to form, for each entry of A and E.
WORK = 400
# That work leaves P with at most about this many.
WIDEST_PATTERN = 30
# A flow that needs more work may go on to these multiples, if no other route is cheaper.
EXTENSIONS = (2, 4)
MOST_RESTARTS = 4


@dataclass
class _Outlook:
    """`paused` is the level of a flow that ran out of work, and how it goes on."""

    is_hopeless: bool = False
    is_slow: bool = False
    paused: tuple[float, Callable[[float, float], Sparse | Failure]] | None = None


def lyapunov(task: Task) -> Iterator[Step]:
    """With no inputs and no outputs, the inequality is L(P) < 0."""

    def run() -> Iterator[Finding]:
        riccati, most_work = inequality_at(task.system, 1.0), WORK * work.entries
        P = riccati and relax(riccati, Margins(1.0, 1.0, 1.0), most_work, task.budget.deadline)
        if P is None or isinstance(P, Failure):
            yield NOT_APPLICABLE if P is None or P.is_hopeless else "no solution"
        else:
            yield task.offer(SOURCE, Claim("stable", P))

    work = task.goal.work
    if _suits(task):
        cost = _cost(work, *costs.GROWN_LYAPUNOV)
        yield Step("Lyapunov equation on a growing pattern", run, *cost)


def steps(task: Task) -> Iterator[Step]:
    """Low-rank factors suit few inputs or outputs better, and a diagonal P a positive system."""
    system, outlook, gap = task.system, _Outlook(), task.goal.gap
    if min(system.inputs, system.outputs) < FEWEST_PORTS or task.goal.is_zero or not _suits(task):
        return
    if not (system.B.nnz and system.C.nnz) or any(positive_system.steps(task)):
        return
    room, work = max(AIM * gap / max(1 - AIM * gap, 0.5), LEAST_ROOM), task.goal.work
    tries = [(room, 1.0), (room, CAUTION), *[(LAST_ROOM, CAUTION)] * (room < LAST_ROOM / 2)]
    for room, share in tries:
        if outlook.is_hopeless or (task.lower and task.upper <= _level(task, room)):
            return
        if outlook.is_slow and room != LAST_ROOM:
            continue  # narrower margins would take longer still
        share = 1.0 if outlook.is_slow else share
        effort = math.sqrt(max(USUAL_ROOM / room, 1) / share)
        seconds, size = _cost(work, *costs.TRUNCATED_RICCATI)
        run = partial(_bound_hinf, task, outlook, room, share)
        # Until a flow has proved slow, it is cheaper than an LMI, which is dear even to plan.
        yield Step(METHOD, run, effort * seconds, size, goes_first=not outlook.is_slow)
        for done, multiple in pairwise((1, *EXTENSIONS)):
            if outlook.paused:
                seconds = costs.FORMED_ENTRY * (multiple - done) * WORK * work.entries
                run = partial(_go_on, task, outlook, multiple)
                grown = size * math.sqrt(multiple)
                yield Step(f"{METHOD}, continued", run, seconds, grown, is_optional=True)
        outlook.paused = None


def _cost(work: Work, per_pair: float, factorings: float) -> tuple[float, float]:
    pairs = min(work.nearby_pairs, WIDEST_PATTERN * work.entries)
    per_pair *= 1 if work.system.dt is None else 2  # A'PA has twice the products
    return per_pair * pairs + work.seconds(0, factorings), costs.GROWN_BYTES * pairs


def _suits(task: Task) -> bool:
    """Whether the model is local, and too large for the dense equations."""
    system = task.system
    if system.states < FEWEST_STATES or is_full(system.A):
        return False
    local = (system.A, system.E, system.C, *(M.T.tocsr() for M in (system.A, system.E, system.B)))
    return not any(long_rows(M, system, system.E).any() for M in local)


def _level(task: Task, room: float) -> float:
    """Against `max`, as high as settles the question, within reason."""
    if task.limit is None or room == LAST_ROOM:
        return task.lower * (1 + room)
    return min(max(task.limit, task.lower * (1 + LEAST_ROOM)), 2 * task.lower)


def _bound_hinf(task: Task, outlook: _Outlook, room: float, share: float) -> Iterator[Finding]:
    """The gain at rest is often the peak, and a failure points to a higher one."""
    system = task.system
    if task.evidence().lower is None:
        yield from search_gain(task, thorough=False)
    if not task.lower:
        yield from search_gain(task)
    unit = share * float(system.C.data @ system.C.data) / system.states
    start = None
    for _ in range(MOST_RESTARTS):
        gain, level = task.lower, _level(task, room)
        if not 0 < level < task.upper or (riccati := inequality_at(system, level)) is None:
            break
        narrowest = min(NARROWEST * (level / gain - 1), WIDEST) * unit
        by_life = max(narrowest, BY_LIFE * unit) if share == 1 else narrowest
        margins = Margins(WIDEST * unit, by_life, narrowest)
        P = relax(riccati, margins, WORK * task.goal.work.entries, task.budget.deadline, start)
        del riccati
        if not isinstance(P, Failure):
            yield _offer(task, P, level)
            return
        if P.is_hopeless:
            break
        start = P.progress
        yield from search_gain(task, P.frequencies, thorough=False)
        if task.lower <= gain * (1 + room / 10):
            yield from search_gain(task)
        if task.lower <= gain * (1 + room / 10):
            yield _pause(outlook, P, level)
            return
        del P  # it may hold a whole flow
    else:
        return
    outlook.is_hopeless = True
    yield NOT_APPLICABLE


def _go_on(task: Task, outlook: _Outlook, multiple: int) -> Iterator[Finding]:
    assert outlook.paused
    (level, go_on), outlook.paused = outlook.paused, None
    if not task.lower < level < task.upper:
        yield NOT_APPLICABLE
        return
    P = go_on(multiple * WORK * task.goal.work.entries, task.budget.deadline)
    del go_on
    yield _pause(outlook, P, level) if isinstance(P, Failure) else _offer(task, P, level)


def _pause(outlook: _Outlook, failure: Failure, level: float) -> str:
    outlook.paused = (level, failure.go_on) if failure.go_on else None
    outlook.is_slow = outlook.paused is not None
    return "unfinished" if outlook.is_slow else "no solution"


def _offer(task: Task, P: Sparse, level: float) -> Finding:
    P.data /= level
    return task.offer(SOURCE, Claim("hinf", P, level))
