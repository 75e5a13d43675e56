"""The truncated Gramian as ladders of steps."""

from collections.abc import Callable, Iterator
from functools import partial

from netcert.analysis.climb import Step
from netcert.analysis.findings import Findings, Source
from netcert.analysis.views import View
from netcert.proof import Claim

# Planning a step takes work too, so it waits until nothing cheaper than this is left.
PLANNING_SECONDS = 0.05


def stability_steps(view: View) -> Iterator[Step]:
    yield Step("", None, PLANNING_SECONDS)
    try:
        from netcert.analysis import gramian
    except ImportError:
        return
    for step in gramian.stability_steps(view.system):
        run = partial(_run, view.findings, step, view.offer)
        yield Step(f"Lyapunov equation within {step.hops} hops", run, step.seconds, step.bytes)


def h2_steps(findings: Findings, wants_upper: bool = True) -> Iterator[Step]:
    def offer(claim: Claim, source: Source) -> bool:
        return (wants_upper or claim.upper is None) and findings.offer(claim, source)

    yield Step("", None, PLANNING_SECONDS)
    try:
        from netcert.analysis import gramian
    except ImportError:
        return
    question = findings.question
    for step in gramian.h2_steps(question.system, findings.anchor, question.gap):
        run = partial(_run, findings, step, offer)
        yield Step(f"Gramian within {step.hops} hops", run, step.seconds, step.bytes)


def _run(findings: Findings, step, offer: Callable[[Claim, Source], bool]) -> None:
    for claim in step.run(findings.deadline):
        offer(claim, Source(f"neighbors:{step.hops}"))
