"""The report of a design: that of its closed loop, with the feedback after the bounds."""

from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.text import Text

from netcert.analysis.explain.outcome import REFUTED
from netcert.options import Options
from netcert.report.model import model_section
from netcert.report.result import attempts_section, show_result
from netcert.report.terminal import headline, section, show, table
from netcert.report.text import counted, plain
from netcert.report.word import one_word

if TYPE_CHECKING:
    from netcert.synthesis.outcome import Design


def show_design(design: "Design", options: Options, pattern: str) -> None:
    if design.gain is not None:
        show_result(design, options, design.closed_loop, _feedback(design, pattern))
        return
    if design.status == REFUTED:
        verdict = headline("IMPOSSIBLE", ": a mode is out of the actuators' reach", design.status)
    else:
        verdict = headline("UNDECIDED", ": no feedback was certified", design.status)
    attempts = attempts_section(design.attempts) if design.attempts else None
    show(verdict, Text(plain(design.reason)), model_section(design.system), attempts)


def design_in_a_word(design: "Design", options: Options) -> str:
    return "impossible" if design.status == REFUTED else one_word(design, options)


def _feedback(design: "Design", pattern: str) -> RenderableType:
    K, best = design.gain, design.best_possible
    assert K is not None
    rows = [
        ("pattern", f"{pattern}: {counted(K.nnz, 'gain')} for {counted(K.shape[0], 'actuator')}"),
        ("largest gain", f"{abs(K.data).max(initial=0):.4g}"),
    ]
    if best and design.upper:
        excess = f"this is {design.upper / best - 1:.2%} more"
        rows.append(("best possible", f"{best:.6g}, with no pattern; {excess}"))
    return section("Feedback", table(rows), note="u = K x; this report is about the closed loop")
