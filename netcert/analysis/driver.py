"""Turn a question into a result: settle stability first, then bracket the norm."""

import logging
import math
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np

from netcert import solvers
from netcert.analysis import dense, lmi_steps, reasons
from netcert.analysis.findings import Findings, Stopwatch
from netcert.analysis.norms import bracket_norm
from netcert.analysis.outcome import REFUTED, UNDECIDED, result_of
from netcert.analysis.planning import Plan, plan, require_memory
from netcert.analysis.question import pose
from netcert.analysis.shares import describe_mode
from netcert.analysis.stability import settle_stability
from netcert.model import System
from netcert.options import Options
from netcert.result import Analysis, Result

log = logging.getLogger(__name__)


def analyse(system: System, analysis: Analysis, options: Options) -> Result:
    """Answer one question. Raises InputError for one that is ill-posed or cannot fit in memory."""
    options.require_applicable(analysis)
    if options.solver != "auto":
        solvers.require_installed(options.solver)
    # Overflow in a proposal is no fault: the check rejects what is not finite.
    with _blas_threads(options.threads), np.errstate(all="ignore"):
        stopwatch, deadline = Stopwatch(), time.monotonic() + (options.time_limit or math.inf)
        started = stopwatch.now()
        log.info("balancing the model")
        findings = Findings(pose(system, analysis, options), deadline, stopwatch)
        _search(findings)
        if options.decay and not findings.is_stable:
            result = _without_decay(findings)
        else:
            result = result_of(findings)
    return replace(result, timings=result.timings | {"total": stopwatch.now() - started})


def _search(findings: Findings) -> None:
    requested = _plan_request(findings)
    settle_stability(findings, None if findings.question.wants_bound else requested)
    if findings.is_stable and findings.question.wants_bound:
        bracket_norm(findings, requested)


def _plan_request(findings: Findings) -> Plan | None:
    """Plan the LMI that the user named, and refuse it at once if it cannot fit."""
    question = findings.question
    if question.is_automatic:
        return None
    if question.options.lyapunov == "dense" and not question.solver_only:
        require_memory("a dense P", dense.bytes_for(question.system), findings)
        return None
    analysis = question.analysis if question.wants_bound else "stability"
    first = plan(findings, question.system, analysis, lmi_steps.patterns(question)[0])
    require_memory(f"the {first.layout.pattern} LMI by {first.solver}", first.cost.bytes, findings)
    return first


def _without_decay(failed: Findings) -> Result:
    """The rate was not proved. The verdict is still about stability, so settle that."""
    question = failed.question
    options = replace(question.options, decay=None)
    undecayed = pose(question.original, "stability", options)
    plain = Findings(undecayed, failed.deadline, failed.stopwatch)
    _search(plain)
    plain.attempts[:0] = [
        each | {"method": f"{each['method']}, for the decay rate"} for each in failed.attempts
    ]
    result = result_of(plain)
    slow = failed.diagnosis.unstable if failed.diagnosis else None
    if slow and result.verdict == "marginal":
        return replace(result, status=REFUTED)
    if slow and result.verdict != "unstable":
        mode = describe_mode(question, slow)
        return replace(result, status=REFUTED, reason=reasons.too_slow(question, slow), mode=mode)
    if result.verdict == "stable":
        return replace(result, status=UNDECIDED, reason=reasons.decay_undecided(failed))
    return result


def _blas_threads(threads: int | None) -> AbstractContextManager[object]:
    if threads is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(threads)
