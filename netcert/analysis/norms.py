"""Bracket a norm of a model that is known to be stable."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import scipy.sparse as sp

from netcert import proof
from netcert.analysis import dense, gramian_steps, lmi_steps, riccati
from netcert.analysis.climb import Step, attempt, climb
from netcert.analysis.findings import Findings, Source
from netcert.analysis.lower_bounds import glance_at_gain, search_gain
from netcert.analysis.planning import Plan
from netcert.analysis.positive import positive_steps
from netcert.analysis.repair import PADDINGS, repaired
from netcert.proof import Claim

# Beside a bound that the user asked for by name, a lower bound gets this many predicted seconds,
LOWER_BOUND_SECONDS = 2.0
# or this many times the cost of that LMI.
LOWER_BOUND_SHARE = 2.0


def bracket_norm(findings: Findings, requested: Plan | None) -> None:
    question = findings.question
    findings.start_afresh()
    if question.is_zero:
        findings.attain(0.0, None if question.analysis == "h2" else 0.0)
        findings.has_searched_gain = True
    if not question.system.states:
        attempt(findings, Step("static gain", partial(_bound_static_gain, findings)))
    elif question.is_automatic:
        _bracket_freely(findings)
    else:
        _bracket_as_asked(findings, requested)
    if question.analysis == "hinf" and findings.lower is None:
        attempt(findings, Step("peak gain", partial(search_gain, findings), stage="lower_bound"))


def _tighten(findings: Findings, ladders: Iterable[Iterable[Step]]) -> None:
    def has_answer() -> bool:
        return findings.upper_proof is not None

    climb(findings, ladders, lambda: findings.is_bounded_enough, has_answer)


def _bracket_freely(findings: Findings) -> None:
    question = findings.question
    scaled_anchor = Step("scaled stability certificate", partial(_scale_anchor, findings))
    has_anchor = findings.anchor is not None
    if has_anchor and (question.options.time_limit is not None or question.is_zero):
        attempt(findings, scaled_anchor)
    if question.analysis == "h2":
        # An LMI gives no lower bound, and seldom a tight upper one, so it is the last resort.
        exact = replace(dense.h2_step(findings), essential=False)
        _tighten(findings, [[exact], gramian_steps.h2_steps(findings)])
        _tighten(findings, [lmi_steps.norm_steps(findings)])
    else:
        exact, lmis = riccati.hinf_step(findings), lmi_steps.norm_steps(findings)
        _tighten(findings, [_gain_steps(findings), positive_steps(findings), [exact], lmis])
    if has_anchor and findings.upper_proof is None and not findings.is_bounded_enough:
        attempt(findings, scaled_anchor)


def _gain_steps(findings: Findings) -> list[Step]:
    """Against `max`, an attained gain may settle the question before anything is solved."""
    if findings.question.limit is None:
        return []
    return [Step("peak gain", partial(search_gain, findings), stage="lower_bound")]


def _bracket_as_asked(findings: Findings, requested: Plan | None) -> None:
    question = findings.question
    if question.analysis == "hinf":
        ladders: list[Iterable[Step]] = [_gain_steps(findings)]
    else:
        ladders = []
    if question.options.lyapunov == "dense" and not question.solver_only:
        exact = (dense.h2_step if question.analysis == "h2" else riccati.hinf_step)(findings)
        _tighten(findings, [*ladders, [exact]])
        if findings.upper_proof is not None:
            return
    elif question.analysis == "h2":
        _find_h2_lower_bound(findings, requested)
    _tighten(findings, [*ladders, lmi_steps.norm_steps(findings, requested)])


def _find_h2_lower_bound(findings: Findings, requested: Plan | None) -> None:
    seconds = max(
        LOWER_BOUND_SECONDS, LOWER_BOUND_SHARE * requested.cost.seconds if requested else 0
    )
    exact = dense.h2_step(findings, wants_upper=False)
    steps = [exact] if exact.seconds <= seconds else gramian_steps.h2_steps(findings, False)
    if findings.question.options.time_limit is not None:
        seconds = min(seconds, findings.question.options.time_limit / 4)
    for step in steps:
        seconds -= step.seconds
        if seconds < 0 or findings.is_bounded_enough:
            break
        if step.run is not None:
            attempt(findings, replace(step, stage="lower_bound"))
    findings.start_afresh()


def _scale_anchor(findings: Findings) -> None:
    """A multiple of any stability certificate gives a finite bound, if a loose one."""
    system, anchor, proved = findings.question.system, findings.anchor, findings.stability
    if anchor is not None and proved is not None:
        claims = repaired(system, findings.question.analysis, 0 * anchor, anchor)
        any(findings.offer(each, proved.source) for each in claims)


def _bound_static_gain(findings: Findings) -> None:
    system, P, source = findings.question.system, sp.csr_array((0, 0)), Source("diagonal")
    if findings.question.analysis == "h2":
        findings.offer(Claim("h2", P, upper=proof.h2_upper(system, P)), source)
        findings.offer(Claim("h2", Q=P, lower=proof.h2_lower(system, P)), source)
        return
    glance_at_gain(findings)
    gain = findings.lower or 2.0**-500
    for padding in (1e-12, 1e-9, *PADDINGS):
        if findings.offer(Claim("hinf", P, upper=gain * (1 + padding)), source):
            return
