"""Turn a question into a result: pose it, search, and explain what was found."""

import logging
import math
from collections.abc import Iterator
from contextlib import nullcontext, suppress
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


def _may_hide_drift(search: Search, is_done: bool) -> bool:
    """Bad coordinates can hide an eigenvalue at rest, but a large model must show a sign of one."""
    evidence, is_small = search.evidence, search.system.states <= LARGEST_REBASED_FOR_GROWTH
    has_sign = evidence.modes is not None and evidence.modes.diagnosis.marginal is not None
    # A poorly damped mode beside a drift refutes a ratio, though nothing can prove it.
    is_open = not is_done or search.goal.options.damping_ratio is not None
    return is_open and (is_small or has_sign) and not (evidence.verdict or evidence.is_refuted)


@dataclass(frozen=True)
class _Driver:
    system: System
    inquiry: Inquiry
    budget: Budget
    checker: Checker
    is_descriptor: bool

    def settle(self, role: Role, plain: Goal) -> Search:
        """Search in the frame that the model needs, and then, while that fails, in better bases.

        Elimination and a change of basis blur an eigenvalue at rest, so a drift is sought first.
        """
        if (self.is_descriptor or plain.options.ignore_drift) and self._is_late_for_frame(plain):
            self.inquiry.searches[0].search.obstacle = NO_TIME_FOR_FRAME
        elif not (self.is_descriptor and self._only_drifts(plain)):
            for entry in self._searches(role, self._posed(plain)):
                is_done, is_plain = self._is_done(entry), not (self.is_descriptor or entry.label)
                is_doubtful = is_plain and _may_hide_drift(entry.search, is_done)
                if (is_doubtful and self._only_drifts(plain)) or is_done:
                    break
        return self.inquiry.best(role) or self.inquiry.searches[0].search

    def _is_late_for_frame(self, plain: Goal) -> bool:
        """No stage of a frame can stop halfway."""
        return self.budget.limit < math.inf and plain.work.frame_seconds > self.budget.left

    def _posed(self, plain: Goal) -> Goal:
        with self.budget.stage("graph"):
            return posed(plain, self.checker, self.is_descriptor)

    def _searches(self, role: Role, goal: Goal) -> Iterator[Entry]:
        """On the goal itself; in better bases; and on itself again, if that was cut short."""
        states = goal.frame.system.states
        seconds = costs.BASIS * states**3
        if not (goal.may_change_basis and seconds < self.budget.left):
            yield self._search(role, goal)
            return
        yield (first := self._search(role, hasty := goal.hastily()))
        evidence = first.search.evidence
        # A basis would make a mode that is on the boundary but for rounding look clearly off it.
        is_blurred = evidence.modes and evidence.modes.diagnosis.marginal
        is_needless = evidence.is_refuted and states > LARGEST_REBASED_FOR_GROWTH
        log.info("looking for a better basis")
        bases = in_better_bases(goal.frame, self.checker, goal.analysis != "stability")
        while seconds < self.budget.left and not (is_blurred or is_needless):
            with self.budget.stage("solve"):
                label, frame = next(bases, ("", None))
            if frame is None:
                break
            yield self._search(role, replace(hasty, frame=frame), label)
        if first.search.was_cut_short and self.budget.left > 0:
            yield self._search(role, goal, "at length")

    def _search(self, role: Role, goal: Goal, label: str = "") -> Entry:
        search = Search(self.system, goal, self.budget, self.checker)
        if goal.analysis == "hinf" and (earlier := self.inquiry.best(role)):
            search.evidence = earlier.evidence.gains()
        self.inquiry.searches.append(entry := Entry(role, search, label))
        # A basis may be one in which the model overflows, or its E looks singular.
        with suppress(InputError) if label else nullcontext():
            search.run()
        return entry

    def _is_done(self, entry: Entry) -> bool:
        """A damping ratio must be proved in the same frame as stability."""
        goal, evidence = entry.search.goal, entry.search.evidence
        ratio = goal.options.damping_ratio
        if ratio and evidence.verdict and evidence.is_stable and goal.frame.system.states:
            view = doubled(goal.frame, evidence.verdict.claim, ratio)
            sector = Goal("stability", replace(goal.options, decay=None), view, is_doubled=True)
            entry = self._search("damping", sector, entry.label)
        return entry.search.is_settled

    def _only_drifts(self, plain: Goal) -> bool:
        """Whether the model has a drift that is not set aside, and no growth shows beside it."""
        if plain.options.ignore_drift or plain.decay or self._is_late_for_frame(plain):
            return False
        options = replace(plain.options.for_analysis("stability"), ignore_drift=True)
        try:
            with self.budget.stage("graph"):
                if not at_rest(self.system, ports=False, pole=-0.5).frame.modes:
                    return False
            goal = self._posed(Goal("stability", options, plain.frame))
        except InputError:
            return False
        if not (goal.frame.framing and goal.frame.framing.choice.frame.modes):
            return False
        for entry in self._searches("rest", goal):
            if self._is_done(entry):
                break
        evidence = entry.search.evidence
        return evidence.is_stable or not (evidence.verdict or evidence.is_refuted)
