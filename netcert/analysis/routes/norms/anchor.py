"""A multiple of any stability certificate gives a finite bound on a norm, if a loose one."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.task import Step, Task
from netcert.model import Sparse
from netcert.numerics.repair import repaired
from netcert.proof.forms import long_rows


def steps(task: Task) -> Iterator[Step]:
    anchor, verdict = task.anchor, task.evidence().verdict
    if anchor is not None and verdict is not None:
        run = partial(repairs, task, verdict.source, 0 * anchor, anchor)
        # It forms C'C, which a long row of C fills.
        width = max(anchor.nnz, int(np.diff(task.system.C.indptr).max(initial=0)) ** 2)
        seconds = task.goal.work.seconds(*costs.REPAIR, width)
        yield Step("scaled stability certificate", run, seconds, is_routine=True, overrun=2)


def in_case(task: Task) -> Iterator[Step]:
    """First, where it suffices for a norm of zero, or time may run out before any better bound."""
    if task.goal.is_zero or task.budget.limit < math.inf:
        yield from (step for step in steps(task) if step.seconds < task.budget.limit / 4)


def for_dense_outputs(task: Task) -> Iterator[Step]:
    """No sparse P is near the Gramian of a dense output, so no LMI is worth a long wait."""
    system = task.system
    if task.upper == math.inf and long_rows(system.C, system, system.E).any():
        yield from steps(task)


def repairs(task: Task, source: Source, P: Sparse, anchor: Sparse) -> Iterator[Finding]:
    claims = repaired(task.system, task.goal.analysis, P, anchor, task.budget.deadline)
    return task.until_tighter(task.offer(source, claim) for claim in claims)
