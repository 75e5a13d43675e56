"""Lyapunov equations solved only between subsystems a few hops apart.

The solution decays geometrically with distance, so two widths tell how wide the next must be.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import numpy as np
import scipy.sparse as sp

from netcert import costs
from netcert.analysis.budget import ALLOWED_MEMORY, ALLOWED_SECONDS
from netcert.analysis.evidence import Candidate, Finding, Source
from netcert.analysis.routes import dense
from netcert.analysis.task import Step, Task
from netcert.chordal import TooLarge
from netcert.lmi.pattern import Pattern, blocks_of, entries_of
from netcert.machine import memory_limit
from netcert.model import Sparse, partition_of
from netcert.numerics.lyapunov import lyapunov_factors
from netcert.numerics.truncated.bracket import cover, rough_cover
from netcert.numerics.truncated.equation import Equation, equation_on, plus, residual_sums, solve
from netcert.proof import Claim, h2_lower, h2_upper
from netcert.proof.forms import long_rows

FIRST_HOPS = 2
# The next width aims at this share of the error allowed, since a near miss costs a whole step.
AIM = 0.9
# A search ends when the trend says that it needs this many times the present width.
HOPELESS = 32
MOST_FAILURES = 2
NO_BRACKET = 100.0  # the least error of a step that gives no bounds
# Krylov tolerance, as a share of the error allowed.
TOLERANCE_SHARE = 0.005
LOOSEST_GAP, TIGHTEST_GAP = 0.1, 1e-10
TYPICAL_PRODUCTS = 40
# Against `max`, the bracket may have to be far narrower than the usual gap.
GAP_AGAINST_LIMIT = 1e-6
# From this many entries on, P is dear enough to check that the steps economise.
LARGE = 500_000
# A pattern whose error is below this can hold the cover of a wider one.
NARROW_ERROR = 0.4
# A width whose estimated error is this many times the goal gets no cover unless it is the last.
SURE_MISS = 1.3
# Beside a named LMI, a lower bound gets these predicted seconds, or so many times that LMI's.
LOWER_BOUND_SECONDS, LOWER_BOUND_SHARE = 2.0, 2.0

log = logging.getLogger(__name__)


@dataclass
class _Trend:
    """The solutions of L(P) + Q = 0 so far. `judge` gives one's error, and what to offer for it."""

    Q: Sparse
    goal: float
    judge: Callable[[Equation, Sparse, Source], tuple[float, Iterable[Finding]]]
    may_wait: bool = False  # a large solution that misses the goal is checked only as the last
    unchecked: tuple[int, Iterable[Finding]] | None = None
    P: Sparse | None = None
    errors: dict[int, float] = field(default_factory=dict)
    failures: int = 0
    products: int = TYPICAL_PRODUCTS


def lyapunov(task: Task) -> Iterator[Step]:
    """Solve L(P) + I = 0, until L(P) is diagonally dominant."""
    Q = sp.eye_array(task.system.states, format="csr")

    def judge(equation: Equation, P: Sparse, source: Source) -> tuple[float, Iterable[Finding]]:
        return float(residual_sums(equation, P, Q).max()), task.offer_inertia(source, P)

    yield task.start_up()
    yield from _steps(task, "Lyapunov equation", _Trend(Q, 1.0, judge))


def gramian(task: Task, wants_upper: bool = True) -> Iterator[Step]:
    """Bracket the H2 norm, until the gap is reached."""
    system = task.system
    if not (system.B.nnz and system.C.nnz) or long_rows(system.C, system, system.E).any():
        return
    yield task.start_up()
    Q = sp.csr_array(system.C.T @ system.C)

    gap = max(task.goal.gap if task.limit is None else GAP_AGAINST_LIMIT, TIGHTEST_GAP)
    may_wait = wants_upper and task.limit is None and task.budget.limit == math.inf
    judge = _Bracket(task, Q, gap, wants_upper).judge
    yield from _steps(task, "Gramian", _Trend(Q, gap, judge, may_wait))


@dataclass
class _Bracket:
    """Bounds from each solution. A large one takes its cover from a narrower pattern if it can."""

    task: Task
    Q: Sparse
    gap: float
    wants_upper: bool
    narrow: Equation | None = None
    error_per_residual: float = 0.0

    def judge(
        self, equation: Equation, P: Sparse, source: Source
    ) -> tuple[float, Iterable[Finding]]:
        row_sums, is_large = residual_sums(equation, P, self.Q), P.nnz > LARGE
        Y = rough_cover(equation, row_sums, self.Q) if is_large and not self.narrow else None
        if Y is not None:
            self._error(equation, P, Y, row_sums)
        error = self.error_per_residual * row_sums.sum()
        if is_large and error > SURE_MISS * self.gap:
            return error, self._claims(equation, P, source, row_sums, None)
        if (Y := self._cover(equation, P, row_sums)) is None:
            # A wider pattern is worth trying only while it still lowers the residual.
            return NO_BRACKET * (1 + float(row_sums.sum() / self.Q.trace())), []
        if (error := self._error(equation, P, Y, row_sums)) is None:
            return NO_BRACKET, []
        if is_large and error <= self.gap * AIM:
            self.narrow = None  # no wider pattern follows, and the check needs the memory
        return error, self._claims(equation, P, source, row_sums, Y)

    def _error(self, equation: Equation, P: Sparse, Y: Sparse, sums: np.ndarray) -> float | None:
        """A little above the gap. The first pattern on which it is small becomes the narrow one."""
        system = self.task.system
        middle, spread = (float((M @ system.B).multiply(system.B).sum()) for M in (P, Y))
        middle += float(system.D.data @ system.D.data) * (system.dt is not None)
        if not (0 < middle < math.inf and 0 <= spread < math.inf):
            return None
        if self.narrow is None and spread < NARROW_ERROR * middle and sums.any():
            self.narrow, self.error_per_residual = equation, spread / middle / sums.sum()
        return spread / middle

    def _cover(self, equation: Equation, P: Sparse, row_sums: np.ndarray) -> Sparse | None:
        Y = cover(self.narrow, row_sums, self.Q) if self.narrow and P.nnz > LARGE else None
        return cover(equation, row_sums, self.Q) if Y is None else Y

    def _claims(
        self, equation: Equation, P: Sparse, source: Source, sums: np.ndarray, Y: Sparse | None
    ) -> Iterator[Finding]:
        """They are restored here, one from the other, so that no third copy of P is in memory."""
        view, frame = self.task.view, self.task.goal.frame
        if Y is None and (Y := self._cover(equation, P, sums)) is None:
            return
        P = plus(P, 1.0, Y)
        above = view.restore(Claim("h2", P, h2_upper(view.system, P)), frame)
        Y = view.restore(Claim("h2", Y), frame).P
        del P, equation
        if above.P is None or above.upper is None or Y is None:
            return
        if self.wants_upper and above.upper < math.inf:
            yield Candidate(frame, source, (above,))
        Q = plus(above.P, -2.0, Y)
        del Y
        below = replace(above, P=None, upper=None, Q=Q, lower=h2_lower(frame.system, Q))
        yield Candidate(frame, source, (below,))


def lower_bound(task: Task) -> Iterator[Step]:
    """A lower bound on the H2 norm alone, from either Gramian, if it costs little."""
    beside = task.requested.cost.seconds if task.requested else 0.0
    seconds = min(max(LOWER_BOUND_SECONDS, LOWER_BOUND_SHARE * beside), task.budget.limit / 4)
    exact = dense.gramian(task, wants_upper=False)
    for step in exact if exact[0].seconds <= seconds else gramian(task, wants_upper=False):
        if (seconds := seconds - step.seconds) < 0:
            return
        yield replace(step, stage="lower_bound", is_routine=True, is_exhaustive=False)


def _steps(task: Task, name: str, trend: _Trend) -> Iterator[Step]:
    """The widths, with the check of the last one before any that may be out of reach."""
    for step in chain(_widths(task, name, trend), [None]):
        has_answer = task.upper < math.inf
        seconds, size = ALLOWED_SECONDS[has_answer], ALLOWED_MEMORY[has_answer] * memory_limit()
        if trend.unchecked and not (step and step.seconds <= seconds and step.bytes <= size):
            (hops, findings), trend.unchecked = trend.unchecked, None
            yield Step(f"check of the {name} within {hops} hops", partial(iter, findings))
        if step:
            yield step


def _widths(task: Task, name: str, trend: _Trend) -> Iterator[Step]:
    subsystems, previous = partition_of(task.system), 0
    hops: int | None = FIRST_HOPS
    while hops is not None:
        try:
            blocks = blocks_of(task.system, Pattern("neighbors", hops))
        except TooLarge:
            return
        if blocks.nnz == previous:
            return
        cost = _cost(task, trend, (blocks @ subsystems.sizes.astype(float))[subsystems.labels])
        yield Step(f"{name} within {hops} hops", partial(_run, task, trend, hops), *cost)
        hops, previous = _next_hops(trend, hops), blocks.nnz


def _cost(task: Task, trend: _Trend, lengths: np.ndarray) -> tuple[float, float]:
    """Seconds and bytes, given the length of each row of P."""
    system, work, entries = task.system, task.goal.work, int(lengths.sum())
    factors = lyapunov_factors(system.A, system.E, system.dt)
    U, W = (float(lengths[each.indices].sum()) for each in factors)
    product = costs.TRUNCATED_TERM * (W + 2 * U) + costs.TRUNCATED_ENTRY * entries
    seconds = trend.products * product + costs.CHECKED_PAIR * float(lengths @ lengths)
    fill = work.seconds(0, costs.CHECK_FACTORINGS, entries) if work.counts_fill else 0.0
    is_slow = trend.products > TYPICAL_PRODUCTS
    return seconds + fill, (costs.TRUNCATED_BYTES + is_slow * costs.KRYLOV_BYTES) * entries


def _run(task: Task, trend: _Trend, hops: int) -> Iterable[Finding]:
    pattern = Pattern("neighbors", hops)
    try:
        equation = equation_on(task.system, entries_of(task.system, pattern), task.budget.deadline)
        waits = trend.may_wait and equation.pattern.nnz > LARGE
        error = LOOSEST_GAP if waits and hops == FIRST_HOPS else trend.goal
        trend.P = solve(equation, trend.Q, trend.P, TOLERANCE_SHARE * min(error, LOOSEST_GAP))
        if trend.P is not None:
            trend.errors[hops], findings = trend.judge(equation, trend.P, Source(str(pattern)))
            trend.products = max(equation.products, TYPICAL_PRODUCTS)
            log.debug("%d hops: error %.3g", hops, trend.errors[hops])
            if waits and trend.goal < trend.errors[hops] < NO_BRACKET:
                trend.unchecked = hops, findings
                return [f"too narrow: a gap of about {100 * min(trend.errors[hops], 1):.2g}%"]
            if trend.errors[hops] < NO_BRACKET:
                trend.unchecked = None
            if waits and trend.errors[hops] <= trend.goal:
                trend.P = None
            return findings
    except (FloatingPointError, TooLarge):
        pass
    trend.failures += 1
    return []


def _next_hops(trend: _Trend, hops: int) -> int | None:
    """The width at which the error's trend meets the goal, but at most twice this one."""
    if trend.failures >= MOST_FAILURES:
        return None
    error = trend.errors.get(hops, math.inf)
    if error <= trend.goal * AIM:
        return None
    earlier = [item for item in trend.errors.items() if item[0] < hops]
    if not (earlier and math.isfinite(error + earlier[-1][1])):
        return 2 * hops
    narrower, worse = earlier[-1]
    decay = math.log(max(worse, TIGHTEST_GAP) / error) / (hops - narrower)
    missing = math.log(error / (trend.goal * AIM))
    if missing > decay * HOPELESS * hops:
        # The first two widths alone are too little to give up on.
        return 2 * hops if len(earlier) == 1 else None
    return hops + min(math.ceil(missing / decay), hops)
