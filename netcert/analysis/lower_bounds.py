"""When to look for an attained gain, which bounds the H-infinity norm from below."""

import logging
import math
from collections.abc import Iterable

from netcert.analysis.findings import Findings
from netcert.analysis.gain import peak_gain

# The search stops at a gain this close to the upper bound, as a share of the gap asked for.
CLOSE_ENOUGH = 0.1

log = logging.getLogger(__name__)


def search_gain(findings: Findings, hints: Iterable[float] = ()) -> None:
    """Search all frequencies the first time. After that, only hints can add anything."""
    hints = list(hints)
    if hints or not findings.has_searched_gain:
        glance_at_gain(findings, hints, thorough=not findings.has_searched_gain)
        findings.has_searched_gain = True


def glance_at_gain(findings: Findings, hints: Iterable[float] = (), thorough: bool = False) -> None:
    question = findings.question
    enough = findings.upper * (1 - CLOSE_ENOUGH * question.gap)
    if question.limit is not None:
        enough = min(enough, math.nextafter(question.limit, math.inf))
    if findings.lower is not None and findings.lower >= enough:
        return
    log.info("searching for the peak gain")
    with findings.stopwatch.stage("lower_bound"):
        peak = peak_gain(
            question.system,
            hints=list(hints),
            enough=enough,
            deadline=findings.deadline,
            thorough=thorough,
        )
    findings.attain(peak.gain, peak.frequency)
