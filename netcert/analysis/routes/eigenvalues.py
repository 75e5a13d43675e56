"""Computed eigenvalues. They prove nothing, but say what is worth trying to prove."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from netcert import costs
from netcert.analysis.evidence import Finding, Modes
from netcert.analysis.task import Step, Task
from netcert.numerics.modes import diagnose
from netcert.numerics.spectrum import LARGEST_DENSE, estimate_spectrum, strong_components


def rightmost(task: Task) -> Iterator[Step]:
    sizes = strong_components(task.system).sizes
    seconds = costs.ALL_EIGENVALUES * np.sum(sizes[sizes <= LARGEST_DENSE] ** 3.0)
    seconds += task.goal.work.seconds(*costs.RIGHTMOST_EIGENVALUES)
    run = partial(_examine, task, LARGEST_DENSE)
    yield Step("eigenvalues", run, seconds, is_routine=True, overrun=2)


def every_one(task: Task) -> Iterator[Step]:
    if task.diagnosis and not task.diagnosis.spectrum.is_complete:
        sizes = task.diagnosis.spectrum.components.sizes
        seconds, order = costs.ALL_EIGENVALUES * np.sum(sizes**3.0), int(sizes.max())
        run, size = partial(_examine, task, order), costs.EIGENVALUE_BYTES * np.sum(sizes**2.0)
        yield Step("all eigenvalues", run, seconds, size, is_decisive=True, order=order)


def _examine(task: Task, largest_dense: int) -> Iterator[Finding]:
    deadline, shift = task.budget.deadline, task.view.own_rate(task.goal.decay)
    spectrum = estimate_spectrum(task.system, largest_dense, deadline)
    found = diagnose(task.system, spectrum, shift, deadline)
    if found.unstable or found.marginal:
        yield "one is beyond the boundary" if found.unstable else "one is on the boundary"
    else:
        yield "too ill-conditioned to tell" if found.suspect else "none found unstable"
    yield Modes(task.view, found)
