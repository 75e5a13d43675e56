"""Settle internal stability: closed forms, a look at the spectrum, then ever costlier proofs."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from netcert.analysis import dense, gramian_steps, instability, lmi_steps
from netcert.analysis.climb import Step, climb
from netcert.analysis.findings import Findings
from netcert.analysis.modes import Diagnosis, diagnose
from netcert.analysis.planning import Plan
from netcert.analysis.shortcuts import shortcut_steps
from netcert.analysis.spectrum import LARGEST_DENSE, estimate_spectrum
from netcert.analysis.views import View, graded, plain

EIGENVALUE_SECONDS_PER_CUBE, EIGENVALUE_BYTES_PER_SQUARE = 1e-9, 40


def settle_stability(findings: Findings, requested: Plan | None) -> None:
    """Leave a checked certificate in the findings if there is one, and any diagnosis made."""
    question, view = findings.question, plain(findings)
    lmis = lmi_steps.stability_steps(view, requested)
    if question.wants_bound or not question.solver_only:
        _prove(findings, [shortcut_steps(view)])
    if question.solver_only:
        _prove(findings, [islice(lmis, 1)])
    if findings.is_stable:
        return
    diagnosis = _diagnose(view, Step("eigenvalues", partial(_examine, view, LARGEST_DENSE)))
    if diagnosis is None or findings.stability is not None:
        return
    if diagnosis.suspect and not question.decay:
        ladders = _instability_ladders(view, diagnosis)
        _prove(findings, ladders, has_answer=diagnosis.unstable is not None)
    if diagnosis.unstable or diagnosis.marginal:
        return
    if findings.stability is None:
        _prove(findings, _stability_ladders(view, lmis))
    if not findings.is_stable and not diagnosis.spectrum.is_complete:
        _diagnose(view, _all_eigenvalues(view, diagnosis))


def _prove(findings: Findings, ladders: list[Iterable[Step]], has_answer: bool = False) -> None:
    climb(findings, ladders, lambda: findings.stability is not None, lambda: has_answer)


def _stability_ladders(view: View, lmis: Iterator[Step]) -> list[Iterable[Step]]:
    question, cascade = view.findings.question, graded(view)
    ladders: list[Iterable[Step]] = [_dense_steps(view), lmis]
    if cascade is not None:
        ladders.append(lmi_steps.stability_steps(cascade))
        ladders.append(() if question.solver_only else shortcut_steps(cascade))
    elif question.is_automatic:
        ladders.append(gramian_steps.stability_steps(view))
    return ladders


def _instability_ladders(view: View, diagnosis: Diagnosis) -> list[Iterable[Step]]:
    slowed = instability.in_widest_gap(view, diagnosis)
    ladders: list[Iterable[Step]] = [_dense_steps(slowed), lmi_steps.stability_steps(slowed)]
    if cascade := graded(slowed):
        ladders.append(lmi_steps.stability_steps(cascade))
    if view.findings.question.is_automatic:
        ladders += [
            instability.deflation_steps(view, diagnosis),
            gramian_steps.stability_steps(slowed),
        ]
    return ladders


def _dense_steps(view: View) -> list[Step]:
    question = view.findings.question
    is_allowed = not question.solver_only and question.options.lyapunov in ("auto", "dense")
    return [dense.stability_step(view)] if is_allowed else []


def _diagnose(view: View, step: Step) -> Diagnosis | None:
    """Run the step if time and memory allow."""
    findings = view.findings
    findings.patience = math.inf
    climb(findings, [[step]], is_settled=lambda: False, has_answer=lambda: True)
    return findings.diagnosis


def _all_eigenvalues(view: View, diagnosis: Diagnosis) -> Step:
    order = int(diagnosis.spectrum.components.sizes.max())
    seconds, size = EIGENVALUE_SECONDS_PER_CUBE * order**3, EIGENVALUE_BYTES_PER_SQUARE * order**2
    return Step("all eigenvalues", partial(_examine, view, order), seconds, size)


def _examine(view: View, largest_dense: int) -> str:
    diagnosis = diagnose(view.system, estimate_spectrum(view.system, largest_dense))
    view.findings.diagnosis = diagnosis
    if diagnosis.unstable:
        return "one is beyond the boundary"
    if diagnosis.marginal:
        return "one is on the boundary"
    return "too ill-conditioned to tell" if diagnosis.suspect else "none found unstable"
