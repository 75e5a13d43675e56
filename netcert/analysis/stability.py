"""Settle internal stability: closed forms, a look at the spectrum, then ever costlier proofs."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from netcert.analysis import dense, instability, lmi_steps
from netcert.analysis.climb import Step, climb
from netcert.analysis.findings import Findings
from netcert.analysis.gramian_steps import stability_steps as gramian_steps
from netcert.analysis.modes import Diagnosis, diagnose
from netcert.analysis.planning import Plan
from netcert.analysis.shortcuts import shortcut_steps
from netcert.analysis.spectrum import LARGEST_DENSE, estimate_spectrum
from netcert.analysis.views import View, graded, plain


def settle_stability(findings: Findings, requested: Plan | None) -> None:
    """Leaves a checked certificate in the findings if it can, and a diagnosis if it made one."""
    question, view = findings.question, plain(findings)

    def is_proved() -> bool:
        return findings.stability is not None

    def is_settled() -> bool:
        known = findings.diagnosis
        if is_proved() or known is None:
            return is_proved()
        return (known.marginal is not None and not known.is_suspect) or bool(
            known.unstable and question.decay
        )

    lmis = lmi_steps.stability_steps(view, requested)
    if question.wants_bound or not question.solver_only:
        climb(findings, [shortcut_steps(view)], is_proved)
    if question.solver_only:
        climb(findings, [islice(lmis, 1)], is_proved)
    if not findings.is_stable:
        climb(findings, [[_spectrum_step(view, LARGEST_DENSE)]], lambda: bool(findings.diagnosis))
    _climb_by_diagnosis(view, lmis, is_settled)
    if not is_settled() and findings.diagnosis and _is_worth_completing(findings.diagnosis):
        partial_view = findings.diagnosis
        step = _spectrum_step(view, question.system.states)
        climb(findings, [[step]], lambda: findings.diagnosis is not partial_view, lambda: True)


def _is_worth_completing(diagnosis: Diagnosis) -> bool:
    return not diagnosis.spectrum.is_complete and diagnosis.unstable is None


def _climb_by_diagnosis(view: View, lmis: Iterator[Step], is_settled) -> None:
    findings = view.findings
    diagnosis = findings.diagnosis
    if is_settled() or diagnosis is None:
        return
    if diagnosis.is_suspect and not findings.question.decay:
        ladders = _ladders(instability.in_widest_gap(view, diagnosis), None)
        if findings.question.is_automatic:
            ladders.append(instability.deflation_steps(view, diagnosis))
        climb(findings, ladders, is_settled, has_answer=lambda: diagnosis.unstable is not None)
    if diagnosis.unstable is None and diagnosis.marginal is None:
        climb(findings, _ladders(view, lmis), is_settled)


def _ladders(view: View, lmis: Iterator[Step] | None) -> list[Iterable[Step]]:
    question = view.findings.question
    ladders: list[Iterable[Step]] = []
    if not question.solver_only and question.options.lyapunov in ("auto", "dense"):
        ladders.append([dense.stability_step(view)])
    if question.is_automatic and not view.slowing:
        ladders.append(gramian_steps(view))
    ladders.append(lmis or lmi_steps.stability_steps(view))
    if cascade := graded(view):
        if not question.solver_only and not view.slowing:
            ladders.append(shortcut_steps(cascade))
        ladders.append(islice(lmi_steps.stability_steps(cascade), 3))
    return ladders


def _spectrum_step(view: View, largest_dense: int) -> Step:
    run = partial(_diagnose, view, largest_dense)
    if largest_dense == LARGEST_DENSE:
        return Step("eigenvalues", run)
    return Step("all eigenvalues", run, 1e-9 * largest_dense**3, 40 * largest_dense**2)


def _diagnose(view: View, largest_dense: int) -> str:
    diagnosis = diagnose(view.system, estimate_spectrum(view.system, largest_dense))
    view.findings.diagnosis = diagnosis
    if diagnosis.unstable:
        return "one is beyond the boundary"
    if diagnosis.marginal:
        return "one is on the boundary"
    return "too ill-conditioned to tell" if diagnosis.is_suspect else "none found unstable"
