"""An attained gain, which bounds the H-infinity norm from below."""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import partial

from netcert import costs
from netcert.analysis.evidence import Gain
from netcert.analysis.task import Step, Task
from netcert.numerics.gain import peak_gain

# The search stops at a gain this close to the upper bound, as a share of the gap asked for.
CLOSE_ENOUGH = 0.1
# With a better basis in reserve, the search ends after so many frequencies that give no gain.
HASTY_FAILURES = 1

log = logging.getLogger(__name__)


def steps(task: Task, thorough: bool = True) -> Iterator[Step]:
    """The search looks at the clock after each frequency, so one is all that must fit."""
    if not task.evidence().is_gain_searched:
        method = "peak gain" if thorough else "gain at rest"
        run = partial(search_gain, task, thorough=thorough)
        yield task.routine(method, run, costs.ONE_FREQUENCY, stage="lower_bound")


def early(task: Task) -> Iterator[Step]:
    """Against `max` a gain may settle the question. A time limit may leave no room for it later."""
    if task.limit is not None or task.budget.limit < math.inf:
        yield from steps(task, thorough=task.limit is not None)


def search_gain(task: Task, hints: Sequence[float] = (), thorough: bool = True) -> Iterator[Gain]:
    """Once all frequencies have been searched, only hints can add anything."""
    if task.evidence().is_gain_searched and not hints:
        return
    thorough &= not task.evidence().is_gain_searched
    enough = task.upper * (1 - CLOSE_ENOUGH * task.goal.gap)
    if task.limit is not None:
        enough = min(enough, math.nextafter(task.limit, math.inf))
    log.info("searching for the peak gain")
    with task.budget.stage("lower_bound"):
        failures = HASTY_FAILURES if task.goal.is_hasty else math.inf
        peak = peak_gain(task.system, hints, enough, task.budget.deadline, thorough, failures)
    yield Gain(task.view, peak.gain, peak.frequency, thorough)
