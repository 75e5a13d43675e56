"""Grow Z a block of columns at a time, and make claims of it.

The residual's trend tells how many more columns Z needs, so a model whose solution is not of low
rank is given up after a few dozen solves.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import Task
from netcert.analysis.work import Work
from netcert.numerics.gain.pencil import Pencil
from netcert.numerics.linear_algebra import heed
from netcert.numerics.low_rank import adi
from netcert.numerics.low_rank.cover import Cover
from netcert.proof import Claim, LowRank

SOURCE = Source("low-rank")
MOST_COLUMNS = 1600
# Blocks before the trend is believed.
PATIENCE = 24
# The search ends when the trend asks for this many times the columns that are allowed.
HOPELESS = 2
# A step goes on past its columns while the trend asks for at most this many times as many.
NEARLY_THERE = 1.75
# Rounding hides a residual that has fallen to this share of the first.
DEEPEST = 1e-14
# The cover is this many times the residual, or the estimated rounding; and then ever more.
ABOVE_RESIDUAL, ABOVE_ROUNDING, RETRIES = 2.5, 5.0, (1, 3, 30)
# Of the cover, this share may go to dropping columns.
COMPRESSION = 0.1
# Levels above the attained gain, in multiples of the task's slack.
ROOMS, MOST_HINTS = (10, 10, 10, 60, 1000), 8

log = logging.getLogger(__name__)


@dataclass
class Progress:
    """`errors` has the columns so far and the logarithm of the residual over what is allowed."""

    task: Task
    pencil: Pencil
    cover: Cover
    iteration: adi.Iteration | None = None
    errors: list[tuple[int, float]] = field(default_factory=list)
    rooms: list[int] = field(default_factory=lambda: list(ROOMS))
    level: float = 0.0

    @property
    def needed(self) -> float:
        """The columns at which the trend of the later half of the steps reaches the goal."""
        earlier, (columns, error) = self.errors[len(self.errors) // 2 - 1], self.errors[-1]
        if error <= 0:
            return columns
        fall = earlier[1] - error
        return columns + error * (columns - earlier[0]) / fall if fall > 0 else math.inf

    @property
    def is_hopeless(self) -> bool:
        return self.needed > HOPELESS * most_columns(self.task)


def most_columns(task: Task) -> int:
    return min(MOST_COLUMNS, task.goal.frame.system.states // 2)


def checking_seconds(work: Work, columns: int) -> float:
    dense = costs.LOW_RANK_CHECK * work.system.states * columns * (columns + costs.LOW_RANK_PASSES)
    return dense + work.seconds(*costs.LOW_RANK_COVER)


def _iterate(progress: Progress, columns: int, allowed: Callable[[], float]) -> float:
    """Until the cover may be as small as is allowed, or else columns, hope or time run out.

    Returns the size of the cover.
    """
    task, iteration, errors = progress.task, progress.iteration, progress.errors
    assert iteration is not None
    floor = DEEPEST * progress.cover.size_of(iteration.first_R)
    while not errors or errors[-1][1] > 0:
        if iteration.columns >= columns and progress.needed > NEARLY_THERE * columns:
            break
        heed(task.budget.deadline)
        iteration.advance()
        share = ABOVE_RESIDUAL * progress.cover.size_of(iteration.R) / max(allowed(), floor)
        errors.append((iteration.columns, float(np.log(share))))
        log.debug("%d columns: the residual is %.3g of what is allowed", iteration.columns, share)
        if len(errors) >= PATIENCE and progress.is_hopeless:
            break
        if task.budget.left < 2 * checking_seconds(task.goal.work, iteration.columns):
            break
    iteration.inverses.clear()
    return max(ABOVE_RESIDUAL * progress.cover.size_of(iteration.R), allowed())


def _parts(
    progress: Progress, blocks: int, size: float, worth: float
) -> Iterator[tuple[LowRank, float]]:
    """So many blocks with ever larger covers, from this size up, while the price is worth it."""
    pencil, found = progress.pencil, progress.cover
    assert progress.iteration is not None
    if not size * found.price < worth:
        return
    Z = np.hstack(progress.iteration.blocks[:blocks])
    Z = adi.compressed(Z, pencil, found.scales, COMPRESSION * size)
    size = max(size, ABOVE_ROUNDING * found.rounding_in(Z, pencil, progress.iteration.first_R))
    for growth in RETRIES:
        heed(progress.task.budget.deadline)
        if (price := growth * size * found.price) < worth:
            yield found.around(Z, growth * size), price


def bracket_h2(progress: Progress, columns: int) -> Iterator[Finding]:
    task, system, found = progress.task, progress.task.system, progress.cover
    iteration = progress.iteration or adi.gramian_iteration(system, progress.pencil)
    progress.iteration = iteration
    traces = [0.0 if system.dt is None else float(np.sum(system.D.data**2))]

    def square(Z: np.ndarray) -> float:
        return float(np.sum((system.B.T @ Z) ** 2))

    def allowed() -> float:
        for block in iteration.blocks[len(traces) - 1 :]:
            traces.append(traces[-1] + square(block))
        return task.slack(math.sqrt(traces[-1])) * traces[-1] / found.price

    size = _iterate(progress, columns, allowed)
    # Every Z on the way is a lower bound, and its trace settles long before the residual does.
    spare, before = allowed() * found.price, task.lower
    blocks = max(int(np.searchsorted(traces, traces[-1] - spare)), 1)
    worth = traces[blocks] - before * before - spare
    for part, price in _parts(progress, blocks, allowed(), worth):
        lower = math.sqrt(max(traces[0] + square(part.factor) - price, 0))
        yield task.offer(SOURCE, Claim("h2", lower=lower, Q_low_rank=part))
        if task.lower > before:
            break
    claims = (
        Claim("h2", upper=math.sqrt(traces[0] + square(part.factor) + price), P_low_rank=part)
        for part, price in _parts(progress, len(iteration.blocks), size, traces[-1])
    )
    yield from task.until_tighter(task.offer(SOURCE, claim) for claim in claims)


def bound_hinf(progress: Progress, columns: int) -> Iterator[Finding]:
    """The gain at rest is tried first: where that is the peak, no search is needed to show it."""
    task = progress.task
    for thorough in (False, True):
        yield from () if task.lower else search_gain(task, thorough=thorough)
    while task.lower and progress.rooms:
        multiple = progress.rooms[0] / (1 if task.limit is None else ROOMS[0])
        room = task.lower * task.slack(task.lower) * multiple
        with suppress(adi.LevelTooLow):
            if progress.iteration is None:
                level = progress.level = task.lower + room
                progress.iteration = adi.riccati_iteration(task.system, progress.pencil, level)
            size = _iterate(progress, columns, partial(float, room / (4 * progress.cover.price)))
            if progress.errors[-1][1] > 0:
                yield from search_gain(task, _hints(progress))
            if task.lower < progress.level:
                claims = (
                    Claim("hinf", upper=progress.level + 2 * price, P_low_rank=part)
                    for part, price in _parts(progress, len(progress.errors), size, task.lower / 4)
                )
                yield from task.until_tighter(task.offer(SOURCE, claim) for claim in claims)
                return
        if task.lower < progress.level:
            yield from search_gain(task, _hints(progress))
        progress.iteration, progress.errors, progress.rooms = None, [], progress.rooms[1:]


def _hints(progress: Progress) -> list[float]:
    """The last shifts close in on the frequencies at which the gain crosses the level."""
    shifts, dt = progress.iteration.shifts if progress.iteration else [], progress.task.system.dt
    frequencies = [abs(shift) for shift in shifts[-MOST_HINTS:]]
    return frequencies if dt is None else [2 * math.atan(each / 2) / dt for each in frequencies]
