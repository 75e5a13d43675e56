"""Both H2 bounds of a long cascade, such as a platoon, from its Gramian within a few hops.

A multiple of a stability certificate covers the residual, which falls as a power of the width.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes import lmis
from netcert.analysis.routes.dense import LARGE_ORDER
from netcert.analysis.task import Step, Task
from netcert.analysis.transforms.view import without_ports
from netcert.chordal import TooLarge
from netcert.lmi.pattern import Pattern, blocks_of, entries_of
from netcert.model import Sparse, partition_of
from netcert.numerics.cascade import multiple_to_cover, solve_on
from netcert.numerics.lyapunov import lyapunov_operator
from netcert.numerics.spectrum import strong_components
from netcert.proof import Claim, h2_lower, h2_upper
from netcert.proof.forms import long_rows

# A pair of stages is solved as a whole, so none may have more states than this.
LARGEST_STAGE = 16
FIRST_HOPS, MOST_WIDENING, MOST_HOPS = 4, 4, 1000
# The next width aims at this share of the gap. A bracket is checked once it is this narrow.
AIM, WORTH_A_CHECK = 0.6, 0.5
# The cover is this many times its estimate, and no less than this share of the trace.
SPARE, LEAST_COVER = 1.2, 1e-9


def gramian(task: Task) -> Iterator[Step]:
    system, anchor = task.system, task.anchor
    if system.states <= LARGE_ORDER or anchor is None or task.goal.is_zero:
        return
    is_local = not long_rows(system.C, system, system.E).any()
    if not is_local or strong_components(system).sizes.max() > LARGEST_STAGE:
        return
    yield from _widths(task, anchor)
    # A closed form's weights often grow from stage to stage, which makes it a dear cover.
    covers: list[Sparse] = []
    for step in lmis.steps(task.on(without_ports(task.view))):
        run = step.run and partial(_keep_cover, step, covers)
        yield replace(step, method=f"{step.method}, for a cover", run=run)
        if run:
            break
    if covers:
        yield from _widths(task, covers[0])


def _keep_cover(step: Step, covers: list[Sparse]) -> Iterator[Finding]:
    if (P := step.first_P()) is not None:
        covers.append(P)
    yield "found" if covers else "none found"


def _widths(task: Task, anchor: Sparse) -> Iterator[Step]:
    system, subsystems = task.system, partition_of(task.system)
    errors: dict[int, float] = {}
    hops: int | None = FIRST_HOPS
    with suppress(TooLarge):
        while hops:
            blocks = blocks_of(system, Pattern("neighbors", hops))
            lengths = (blocks @ subsystems.sizes.astype(float))[subsystems.labels]
            terms = lengths.sum() * system.A.nnz * system.E.nnz / system.states**2
            checking = costs.CHECKED_PAIR * (lengths @ lengths)
            cost = costs.CASCADE_TERM * terms + checking, costs.CASCADE_BYTES * terms
            run = partial(_bracket, task, anchor, hops, errors)
            yield Step(f"Gramian of the cascade within {hops} hops", run, *cost, is_decisive=True)
            hops = _next_hops(errors, hops, AIM * max(task.goal.gap, LEAST_COVER))


def _bracket(task: Task, anchor: Sparse, hops: int, errors: dict[int, float]) -> Iterator[Finding]:
    system, pattern = task.system, entries_of(task.system, Pattern("neighbors", hops))
    outputs = sp.csr_array(system.C.T @ system.C)
    if (P := solve_on(system, pattern, outputs)) is None:
        return
    residual, relief = lyapunov_operator(system, P) + outputs, -lyapunov_operator(system, anchor)
    price = float(np.divide(h2_upper(system, anchor), h2_upper(system, P)) ** 2)
    multiple = SPARE * multiple_to_cover(residual, relief) + np.divide(LEAST_COVER, price)
    errors[hops] = multiple * price
    if errors[hops] < WORTH_A_CHECK:
        above, below = P + multiple * anchor, P - multiple * anchor
        upper = Claim("h2", above, h2_upper(system, above))
        lower = Claim("h2", Q=below, lower=h2_lower(system, below))
        yield task.offer(Source(f"neighbors:{hops}"), upper, lower)


def _next_hops(errors: dict[int, float], hops: int, goal: float) -> int | None:
    """The width at which the trend meets the goal, if it ever does."""
    if not 0 < (error := errors.get(hops, math.inf)) < math.inf:
        return None
    if len(errors) == 1:
        return 2 * hops
    narrower, worse = list(errors.items())[-2]
    power = math.log(worse / error) / math.log(hops / narrower)
    if power < 1 or (needed := hops * max(error / goal, 1) ** (1 / power)) > MOST_HOPS:
        return None
    return math.ceil(np.clip(needed, 1.25 * hops, MOST_WIDENING * hops))
