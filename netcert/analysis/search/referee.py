"""Judge what a step has found. This is the search's only call of the checker."""

import logging
from dataclasses import replace

import numpy as np

from netcert.analysis.evidence import Candidate, Evidence, Gain, Modes, Proved, Solve
from netcert.analysis.goal import Goal
from netcert.analysis.transforms.shifts import hastened
from netcert.numerics.enclosed import eigenvalue_blur, gain_throughout
from netcert.proof import Checker, Claim

OTHER_QUESTION = "the candidate answers another question"

log = logging.getLogger(__name__)


def judge(
    checker: Checker, goal: Goal, evidence: Evidence, candidate: Candidate, claim: Claim
) -> Evidence | str:
    """The evidence with one of a candidate's claims, if that is news; or else the objection."""
    framed = candidate.view.restore(claim, goal.frame)
    claim = goal.frame.restore(framed)
    proved = Proved(claim, candidate.source)
    is_too_slow = claim.claim == "stable" and claim.rate < goal.decay and not candidate.view.slowing
    if is_too_slow or claim.claim not in ("stable", "unstable", goal.analysis):
        return OTHER_QUESTION
    if claim.upper is not None:
        is_news = claim.upper < evidence.upper
        better = replace(evidence, above=proved, upper=claim.upper)
    elif claim.lower is not None:
        is_news = claim.lower > (evidence.lower or 0)
        better = replace(evidence, below=proved, lower=claim.lower)
    elif claim.claim == "stable" and candidate.view.slowing:
        # No certificate holds such a claim, so it is checked as one about the slowed model.
        checker = Checker(hastened(goal.frame, framed.rate).system)
        claim = replace(framed, rate=0.0)
        is_news, better = True, replace(evidence, growth_limit=candidate.view.slowing)
    else:
        is_news, anchor = evidence.verdict is None, framed.P if claim.claim == "stable" else None
        better = replace(evidence, verdict=proved, anchor=anchor)
    if not is_news:
        return evidence
    log.info("checking the certificate")
    if check := checker.check(claim):
        return _consistent(better)
    log.debug("candidate rejected: %s", check.reason)
    return str(check.reason)


def note(evidence: Evidence, finding: Gain | Modes | Solve) -> Evidence:
    """The evidence with what is computed, and has no certificate."""
    if isinstance(finding, Modes):
        return replace(evidence, modes=_within_enclosure(finding))
    if isinstance(finding, Solve):
        return replace(evidence, last_solve=finding)
    gain = finding.view.user_norm(finding.gain, "hinf")
    frequency = finding.frequency and finding.view.user_rate(finding.frequency)
    framing = finding.view.framing
    if framing and framing.model.radii and gain > (evidence.lower or 0):
        gain = min(gain, gain_throughout(framing.model, frequency))
    if evidence.lower is None or gain > evidence.lower:
        evidence = _consistent(replace(evidence, lower=gain, peak_frequency=frequency))
    return replace(evidence, is_gain_searched=evidence.is_gain_searched or finding.is_thorough)


def _within_enclosure(modes: Modes) -> Modes:
    """Growth that the width of the frame's enclosure could explain is only suspected."""
    view, pair = modes.view, modes.diagnosis.unstable
    if pair is None or view.framing is None:
        return modes
    right, left = np.zeros((2, view.system.states), complex)
    right[pair.states], left[pair.states] = pair.right, pair.left
    right, left = right * np.exp2(view.states), left * np.exp2(view.equations)
    size, dt = view.user_rate(abs(pair.value)), view.system.dt
    distance = view.user_rate(pair.growth) if dt is None else 1 - 1 / size
    blur = eigenvalue_blur(view.framing.model, size, right, left)
    if distance > blur:
        return modes
    return replace(modes, diagnosis=replace(modes.diagnosis, unstable=None))


def _consistent(evidence: Evidence) -> Evidence:
    if (evidence.lower or 0) > evidence.upper:
        raise RuntimeError(f"the lower bound {evidence.lower} is above the upper, {evidence.upper}")
    return evidence
