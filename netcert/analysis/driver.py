"""Turn a question into a result: pose it, search, and explain what was found."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netcert import costs, solvers
from netcert.analysis.budget import Budget
from netcert.analysis.explain.reasons import looks_sampled
from netcert.analysis.explain.sensitivity import with_sensitivities
from netcert.analysis.explain.shares import with_notable_modes
from netcert.analysis.goal import Goal, require_well_posed
from netcert.analysis.inquiry import INQUIRY, Entry, Inquiry, Role
from netcert.analysis.posing import is_descriptor, posed
from netcert.analysis.search.climb import Search
from netcert.analysis.transforms.frames import doubled, in_better_bases
from netcert.analysis.transforms.view import View
from netcert.errors import InputError
from netcert.framing.rest import at_rest
from netcert.model import System
from netcert.options import Options
from netcert.proof import Checker
from netcert.result import Analysis, Result

# Growth that an eigenvalue has shown is worth a better basis, for a certificate, up to this order.
LARGEST_REBASED_FOR_GROWTH = 200
NO_TIME_FOR_FRAME = "the time limit leaves no room to derive the model's frame; raise --time-limit"

log = logging.getLogger(__name__)


def analyse(system: System, analysis: Analysis, options: Options) -> Result:
    """Answer one question. Raises InputError for one that is ill-posed or cannot fit in memory."""
    options.require_applicable(analysis)
    if options.solver != "auto":
        solvers.require_installed(options.solver)
    require_well_posed(system, analysis, options)
    inquiry, budget = INQUIRY.get(Inquiry()), Budget(options)
    goal, checker = Goal(analysis, options, View(system)), Checker(system)
    # Until a frame has been found, this search that never runs is all there is to report.
    inquiry.searches.append(Entry("asked", Search(system, goal, budget, checker)))
    # Overflow in a proposal is no fault: the check rejects what is not finite.
    with budget.blas_threads(), np.errstate(all="ignore"):
        driver = _Driver(system, inquiry, budget, checker, is_descriptor(goal))
        search = driver.settle("asked", goal)
        if options.decay and not search.evidence.is_stable:
            search = driver.settle("plain", replace(goal, options=replace(options, decay=None)))
        result = with_notable_modes(inquiry.result(), search)
        if budget.left > 0:
            result = with_sensitivities(result, system, options.decay)
            result = replace(result, timings=result.timings | {"total": budget.spent})
        if result.verdict == "unstable" and looks_sampled(search.evidence):
            log.warning(
                "the model has no sample time, but looks sampled: its eigenvalues all lie within "
                "the unit circle. If it is, give --dt"
            )
    if len(inquiry.searches) > 1 and result.drift and not result.drift["modes"]:
        log.warning("--ignore-drift found no mode that is at rest to within rounding")
    return result


def _may_hide_drift(search: Search) -> bool:
    """Bad coordinates can hide an eigenvalue at rest, but a large model must show a sign of one."""
    evidence, is_small = search.evidence, search.system.states <= LARGEST_REBASED_FOR_GROWTH
    has_sign = evidence.modes is not None and evidence.modes.diagnosis.marginal is not None
    return (is_small or has_sign) and not (evidence.verdict or evidence.is_refuted)


@dataclass(frozen=True)
class _Driver:
    system: System
    inquiry: Inquiry
    budget: Budget
    checker: Checker
    is_descriptor: bool

    def settle(self, role: Role, plain: Goal) -> Search:
        """Search in the frame that the model needs, and then, while that fails, in better bases."""
        # Elimination blurs an eigenvalue at rest, and so does a change of basis.
        may_drift = not (plain.options.ignore_drift or plain.decay)
        needs_frame = self.is_descriptor or plain.options.ignore_drift
        if needs_frame and not self._has_time_for_frame(plain):
            self.inquiry.searches[0].search.obstacle = NO_TIME_FOR_FRAME
        elif not (may_drift and self.is_descriptor and self._only_drifts(plain)):
            with self.budget.stage("graph"):
                goal = posed(plain, self.checker, self.is_descriptor)
            for label, each in self._goals(goal):
                search = self._search(role, each, label)
                is_done = self._is_done(search, label)
                # A poorly damped mode beside a drift refutes a ratio, though nothing can prove it.
                is_open = not is_done or plain.options.damping_ratio
                is_first = may_drift and not (self.is_descriptor or label)
                is_doubtful = is_first and is_open and _may_hide_drift(search)
                if (is_doubtful and self._only_drifts(plain)) or is_done:
                    break
        return self.inquiry.best(role) or self.inquiry.searches[0].search

    def _has_time_for_frame(self, plain: Goal) -> bool:
        """No stage of a frame can stop halfway."""
        return self.budget.limit == math.inf or plain.work.frame_seconds < self.budget.left

    def _goals(self, goal: Goal) -> Iterator[tuple[str, Goal]]:
        """The goal itself; in better bases; and itself again, if it was first given little time."""
        seconds = costs.BASIS * goal.frame.system.states**3
        if not (goal.may_change_basis and seconds < self.budget.left):
            yield "", goal
            return
        hasty = goal.hastily()
        yield "", hasty
        first = next(
            each.search for each in reversed(self.inquiry.searches) if each.search.goal is hasty
        )
        # A basis would make a mode that is on the boundary but for rounding look clearly off it.
        modes, states = first.evidence.modes, goal.frame.system.states
        is_blurred = modes and modes.diagnosis.marginal
        is_needless = first.evidence.is_refuted and states > LARGEST_REBASED_FOR_GROWTH
        log.info("looking for a better basis")
        bases = in_better_bases(goal.frame, self.checker, goal.analysis != "stability")
        while seconds < self.budget.left and not (is_blurred or is_needless):
            with self.budget.stage("solve"):
                found = next(bases, None)
            if found is None:
                break
            yield found[0], replace(hasty, frame=found[1])
        if first.was_cut_short and self.budget.left > 0:
            yield "at length", goal

    def _search(self, role: Role, goal: Goal, label: str) -> Search:
        search = Search(self.system, goal, self.budget, self.checker)
        if goal.analysis == "hinf" and (earlier := self.inquiry.best(role)):
            search.evidence = earlier.evidence.gains()
        self.inquiry.searches.append(Entry(role, search, label))
        try:
            search.run()
        except InputError:
            # A basis may be one in which the model overflows, or its E looks singular.
            if not label:
                raise
        return search

    def _is_done(self, search: Search, label: str) -> bool:
        """A damping ratio must be proved in the same frame as stability."""
        goal, verdict = search.goal, search.evidence.verdict
        ratio = goal.options.damping_ratio
        if not (ratio and verdict and search.evidence.is_stable and goal.frame.system.states):
            return search.is_settled
        view = doubled(goal.frame, verdict.claim, ratio)
        sector = Goal("stability", replace(goal.options, decay=None), view, is_doubled=True)
        return self._search("damping", sector, label).is_settled

    def _only_drifts(self, plain: Goal) -> bool:
        """Whether the model has a drift, and no growth can be shown beside it."""
        if not self._has_time_for_frame(plain):
            return False
        options = plain.options.for_analysis("stability")
        aside = Goal("stability", replace(options, ignore_drift=True), plain.frame)
        try:
            with self.budget.stage("graph"):
                if not at_rest(self.system, ports=False, pole=-0.5).frame.modes:
                    return False
                goal = posed(aside, self.checker, self.is_descriptor)
        except InputError:
            return False
        if not (goal.frame.framing and goal.frame.framing.choice.frame.modes):
            return False
        for label, each in self._goals(goal):
            if self._is_done(search := self._search("rest", each, label), label):
                break
        return search.evidence.is_stable or not (
            search.evidence.verdict or search.evidence.is_refuted
        )
