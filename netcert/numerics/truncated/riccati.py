"""A sparse P that satisfies the bounded real Riccati inequality.

P follows the flow E'(dP/dt)E = Ric(P) + diag(margins) from zero, in Jacobi steps on the largest
entries of the rows whose residual the margins do not cover. So its pattern grows as it is needed.

Most of a network is far from the peak gain. It can afford a wide margin, and settles in a few steps
on few entries. Near the peak the worst input leaves a slow mode, and the flow escapes unless the
margin is below about the square of that mode's rate. So the margins follow the states' lifetimes,
and the few slowest modes are solved for directly.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netcert.model import Sparse
from netcert.numerics.truncated.coverage import uncovered
from netcert.numerics.truncated.inequality import Inequality, Iterate
from netcert.numerics.truncated.jacobi import PROBES, jacobi_step, lifetimes, typical_life
from netcert.numerics.truncated.mode_steps import WORTH_CUTTING, ModeSteps

# A row is settled when its residual, in units of the margins, has this length.
TOLERANCE, TIGHTENING = 0.3, 0.6
# Lives are measured anew after this many sweeps. Slow modes are sought after that many, around the
# states that live so many times the typical life.
REVIEW, MODES_EVERY, WARM = 8, 3, 2.5
# The level is too low if a mode has no solution so many times in a row.
MOST_STRIKES, MOST_SWEEPS = 2, 600
# The flow has escaped when a residual is this many times the longest of the first sweep. The modes
# are then sought around so many rows with the longest residuals.
ESCAPED, WORST_ROWS = 8.0, 100

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Margins:
    """The first, the least that a long life leads to, and the least that a slow mode does."""

    widest: float
    by_life: float
    narrowest: float


@dataclass(frozen=True)
class Progress:
    """What a flow leaves for one at a higher level, where only the rows `due` need new steps."""

    P: Sparse
    lives: np.ndarray
    due: np.ndarray
    first: float


@dataclass(frozen=True)
class Failure:
    """Frequencies at which the gain may exceed the level, and whether any level would fail.

    A flow that only ran out of work has `go_on`, which takes a higher limit and a deadline.
    """

    frequencies: tuple[float, ...] = ()
    is_hopeless: bool = False
    progress: Progress | None = None
    go_on: "Callable[[float, float], Sparse | Failure] | None" = None


def relax(
    riccati: Inequality,
    allowed: Margins,
    most_work: float,
    deadline: float,
    start: Progress | None = None,
) -> Sparse | Failure:
    """P, with the margins allowed. Raises TimeoutError when late.

    It pauses after forming `most_work` entries of the residual.
    """
    flow = _Flow(riccati, allowed, deadline)
    if not flow.typical:
        return Failure(is_hopeless=True)
    if start:
        flow.resume(start)
    return flow.run(most_work, deadline)


class _Flow:
    """Which rows are due for a step, and which have changed since each kind of review."""

    def __init__(self, riccati: Inequality, allowed: Margins, deadline: float) -> None:
        self.iterate, states = Iterate(riccati, allowed.widest), riccati.W.shape[0]
        self.allowed, self.deadline, self.random = allowed, deadline, np.random.default_rng(0)
        self.starts = self.random.standard_normal((states, PROBES)) / math.sqrt(PROBES)
        self.typical = typical_life(self.iterate, self.starts[:, 0]) or 0
        self.longest = math.ceil(self.typical * math.sqrt(allowed.widest / allowed.by_life))
        self.tolerances, self.lives = np.full(states, TOLERANCE), np.zeros(states, int)
        self.due = np.ones(states, bool)
        self.untested, self.unmeasured = np.zeros((2, states), bool)
        self.slow, self.modes_due = ModeSteps(self.iterate, allowed.narrowest), MODES_EVERY - 1
        self.sweep, self.work, self.first, self.strikes = 0, 0, 0.0, 0

    def run(self, most_work: float, deadline: float) -> Sparse | Failure:
        self.deadline, go_on = deadline, None
        while self.sweep < MOST_SWEEPS:
            if self.is_covered():
                log.debug("%d sweeps formed %d entries", self.sweep, self.work)
                return self.iterate.P
            if self.work > most_work:
                go_on = self.run
                break
            if not self.step_due_rows():
                break
            self.fit_margins_to_lives(self.sweep)
            if not self.settle_slow_modes(self.sweep):
                break
            self.sweep += 1
        log.debug("no solution after %d sweeps, which formed %d entries", self.sweep, self.work)
        frequencies = tuple(mode.frequency for mode in self.slow.lacking or self.slow.modes[:2])
        return Failure(frequencies, progress=self.progress(), go_on=go_on)

    def progress(self) -> Progress | None:
        """None unless a mode ended the flow. Only rows with a narrow margin come near the peak."""
        due = self.due | (self.iterate.margins < self.allowed.widest)
        is_sound = self.strikes >= MOST_STRIKES
        return Progress(self.iterate.P, self.lives, due, self.first) if is_sound else None

    def resume(self, start: Progress) -> None:
        self.iterate.add(start.P)
        self.lives, self.due, self.first = start.lives.copy(), start.due.copy(), start.first
        self.untested[:] = True
        self._cut_margins()

    def is_covered(self) -> bool:
        """Tested once no row is due. Those that fail are due again, with a tighter tolerance."""
        if not self.due.any():
            rows = uncovered(
                self.iterate, np.flatnonzero(self.untested), self.random, self.deadline
            )
            self.due[rows], self.untested[:] = True, False
            self.tolerances[rows] *= TIGHTENING
        return not self.due.any()

    def step_due_rows(self) -> bool:
        """False if the flow has escaped."""
        rows = np.flatnonzero(self.due)
        step, lengths, work = jacobi_step(self.iterate, rows, self.tolerances, self.deadline)
        self.iterate.add(step)
        self.due[rows] = lengths > self.tolerances[rows]
        self.untested[rows] = self.untested[step.indices] = self.unmeasured[step.indices] = True
        sizes = lengths * self.iterate.margins[rows]
        self.work, self.first = self.work + work, self.first or sizes.max()
        if sizes.max() <= ESCAPED * self.first:
            return True
        self.slow.find(rows[np.argsort(-sizes)[:WORST_ROWS]])
        return False

    def fit_margins_to_lives(self, sweep: int) -> None:
        if self.longest > self.typical and sweep % (2 if sweep < REVIEW else REVIEW) == 1:
            near = np.flatnonzero(self.unmeasured)
            lives = lifetimes(self.iterate, near, self.starts[near], self.longest, self.deadline)
            self.lives[near], self.unmeasured[:] = lives, False
            self._cut_margins()

    def _cut_margins(self) -> None:
        wanted = self.allowed.widest * (self.typical / np.maximum(self.lives, self.typical)) ** 2
        is_cut = wanted < WORTH_CUTTING * self.iterate.margins
        self.iterate.margins[is_cut], self.due[is_cut] = wanted[is_cut], True

    def settle_slow_modes(self, sweep: int) -> bool:
        """False if they show that the level is too low."""
        if self.longest > self.typical and sweep == self.modes_due:
            warm = np.flatnonzero(self.lives >= WARM * self.typical)
            self.slow.find(warm[np.argsort(-self.lives[warm], kind="stable")])
            self.due[self.slow.settle(is_fresh=True)] = True
            self.strikes = self.strikes + 1 if self.slow.lacking else 0
            self.modes_due += MODES_EVERY if self.strikes or sweep < 2 * REVIEW else REVIEW
        elif sweep > REVIEW and any(mode.is_excited for mode in self.slow.modes):
            self.due[self.slow.settle(is_fresh=False)] = True
        return self.strikes < MOST_STRIKES
