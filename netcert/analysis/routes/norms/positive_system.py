"""The H-infinity certificate of a positive system: diagonal, tight, and one sparse solve away.

The norm is the gain at rest (Tanaka and Langbort, "The bounded real lemma for internally positive
systems and H-infinity structured static state feedback").
"""

from collections.abc import Iterator
from functools import partial

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import Step, Task
from netcert.numerics.linear_algebra import diagonal
from netcert.numerics.positive import bounded_real_weights, is_positive
from netcert.proof import Claim

SLACK_GROWTH = (1, 80)


def steps(task: Task) -> Iterator[Step]:
    if is_positive(task.system) and not task.goal.is_zero:
        cost = task.goal.work.seconds(*costs.POSITIVE_SYSTEM), task.goal.work.bytes
        yield Step("positive system", partial(_bound_hinf, task), *cost, is_decisive=True)


def _bound_hinf(task: Task) -> Iterator[Finding]:
    yield from search_gain(task, thorough=False)
    for growth in SLACK_GROWTH if task.lower else ():
        level = task.lower * (1 + growth * task.slack(task.lower))
        if (weights := bounded_real_weights(task.system, level)) is not None:
            yield task.offer(Source("diagonal"), Claim("hinf", diagonal(weights), level))
