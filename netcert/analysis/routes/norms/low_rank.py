"""Bounds on the norms of a model with few outputs, from P = ZZ' + P0.

Z grows a block of columns at a time. The residual's trend tells how many more it needs, so a model
whose solution is not of low rank is given up after a few dozen solves.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from netcert import costs
from netcert.analysis.evidence import Finding, Source
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import Step, Task
from netcert.analysis.transforms.scaling import evenly_scaled, scaled_to_energy
from netcert.analysis.work import Work
from netcert.model import Sparse, has_mass_matrix
from netcert.numerics.gain.pencil import Pencil
from netcert.numerics.linear_algebra import heed
from netcert.numerics.low_rank import adi
from netcert.numerics.low_rank.cover import Cover, Form, cover
from netcert.proof import Claim, LowRank
from netcert.proof.uncertainty import Enclosed

SOURCE = Source("low-rank")
MOST_PORTS, MOST_COLUMNS = 48, 1600
# Blocks in the first step, and before the trend is believed.
FIRST_BLOCKS, PATIENCE = 32, 24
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
class _Progress:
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


Base = Callable[[], tuple[Task, Sparse | Form]]
Run = Callable[[_Progress, int], Iterator[Finding]]


def gramian(task: Task) -> Iterator[Step]:
    return _steps(task, "low-rank Gramian", _bracket_h2)


def riccati(task: Task) -> Iterator[Step]:
    return _steps(task, "low-rank Riccati equation", _bound_hinf)


def is_sure(task: Task) -> bool:
    """With real poles, the columns needed grow only as the logarithm of the stiffness."""
    return _applies(task) and _is_symmetric(task)


def _applies(task: Task) -> bool:
    system = task.goal.frame.system
    ports = max(system.outputs, system.inputs * (task.goal.analysis == "hinf"))
    has_path = system.B.nnz > 0 and system.C.nnz > 0
    return has_path and ports <= MOST_PORTS and FIRST_BLOCKS * system.outputs <= _most_columns(task)


def _is_symmetric(task: Task, names: str = "AE") -> bool:
    frame = task.goal.frame
    radii = frame.framing.model.radii if frame.framing else {}
    return all(map(Enclosed(frame.system, radii).has_symmetric, names))


def _most_columns(task: Task) -> int:
    return min(MOST_COLUMNS, task.goal.frame.system.states // 2)


def _steps(task: Task, name: str, run: Run) -> Iterator[Step]:
    """Each step takes up the iteration where the last left it. A P0 that fails gives way."""
    if not _applies(task) or task.goal.is_zero:
        return
    # On a mesh in three dimensions the fill is nearly all of the cost, so it is always counted.
    work = (
        task.goal.work if task.goal.work.counts_fill else replace(task.goal.work, counts_fill=True)
    )
    yield Step("planning", None, costs.PLANNING * work.entries)
    bases, most, is_hinf = _bases(task), _most_columns(task), task.goal.analysis == "hinf"
    progress: _Progress | None = None

    def resume(columns: int) -> Iterator[Finding]:
        nonlocal progress
        while progress is None and bases:
            posed, base = bases.pop(0)()
            if found := cover(posed.system, base, is_hinf):
                progress = _Progress(posed, adi.transposed_pencil(posed.system), found)
        yield from run(progress, columns) if progress else ["no sparse part outweighs a residual"]

    done, columns = 0, FIRST_BLOCKS * task.system.outputs
    while columns > done and (progress or bases):
        seconds = _solving_seconds(work, columns - done) + _checking_seconds(work, columns)
        cost = seconds, costs.LOW_RANK_BYTES * task.system.states * columns
        yield Step(name, partial(resume, columns), *cost, is_decisive=is_sure(task), overrun=2)
        if not (progress and progress.errors):
            return
        done, error = progress.errors[-1]
        if error <= 0:
            progress, done = None, 0
        elif columns <= done and progress.needed <= HOPELESS * most:
            columns = int(min(progress.needed + 1, 4 * done, most))
        else:
            return


def _bases(task: Task) -> list[Base]:
    """Each P0, the cheapest in the bound first, on a view in which projections stay stable."""

    def of_form(form: Form) -> tuple[Task, Form]:
        return task.on(evenly_scaled(task.view)), form

    def of_anchor() -> tuple[Task, Sparse]:
        posed = task.on(scaled_to_energy(task.view, task.anchor))
        return posed, posed.anchor

    given, has_anchor = task.goal.frame.system, task.evidence().anchor is not None
    bases: dict[Base, bool] = {
        partial(of_form, "stiffness"): task.goal.analysis == "h2" and _is_symmetric(task),
        of_anchor: has_anchor,
        partial(of_form, "mass"): has_mass_matrix(given) and _is_symmetric(task, "E"),
    }
    return [base for base, applies in bases.items() if applies]


def _solving_seconds(work: Work, columns: int) -> float:
    block = costs.LOW_RANK_OVERHEAD + work.seconds(*costs.LOW_RANK_BLOCK)
    return columns * (block / work.system.outputs + costs.LOW_RANK_COLUMN * work.entries)


def _checking_seconds(work: Work, columns: int) -> float:
    dense = costs.LOW_RANK_CHECK * work.system.states * columns * (columns + costs.LOW_RANK_PASSES)
    return dense + work.seconds(*costs.LOW_RANK_COVER)


def _iterate(progress: _Progress, columns: int, allowed: Callable[[], float]) -> float:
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
        if len(errors) >= PATIENCE and progress.needed > HOPELESS * _most_columns(task):
            break
        if task.budget.left < 2 * _checking_seconds(task.goal.work, iteration.columns):
            break
    iteration.inverses.clear()
    return max(ABOVE_RESIDUAL * progress.cover.size_of(iteration.R), allowed())


def _parts(
    progress: _Progress, blocks: int, size: float, worth: float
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


def _bracket_h2(progress: _Progress, columns: int) -> Iterator[Finding]:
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


def _bound_hinf(progress: _Progress, columns: int) -> Iterator[Finding]:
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


def _hints(progress: _Progress) -> list[float]:
    """The last shifts close in on the frequencies at which the gain crosses the level."""
    shifts, dt = progress.iteration.shifts if progress.iteration else [], progress.task.system.dt
    frequencies = [abs(shift) for shift in shifts[-MOST_HINTS:]]
    return frequencies if dt is None else [2 * math.atan(each / 2) / dt for each in frequencies]
