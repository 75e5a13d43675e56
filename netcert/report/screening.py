"""The summary of a screening: its outcome, what splits the network, and the worst rows first."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.text import Text

from netcert.report.batch import MOST_LISTED, OUTCOMES, bounds_of, saved_rows, verdict_of
from netcert.report.ranking import Measure, Row
from netcert.report.sensitivity import sensitivity_section
from netcert.report.terminal import STATUS_STYLES, section, show, table
from netcert.report.text import counted, exactly, plain

if TYPE_CHECKING:
    from netcert.screening.study import Screening, Study

MOST_ISLANDED, MOST_REASONS = 8, 3


def show_screening(found: "Screening", study: "Study", output: str | None) -> None:
    measure, rows = Measure.of(study.intact.analysis, study.intact.options), found.rows
    if (name := found.parameter) and found.passes is not None and found.fails is not None:
        closest = (found.passes, found.fails)
        pairs = zip(study.scenarios, rows, strict=True)
        rows = [row for scenario, row in pairs if scenario.values[name] in closest]
    ranked = measure.worst_first([row for row in rows if not row["islanded"]])
    worst = ranked[0]
    show(
        Text(plain(outcome(found)), STATUS_STYLES.get(found.status, "bold"), no_wrap=True),
        _caution(found, ranked),
        _islanded([row for row in rows if row["islanded"]]),
        _ranking(ranked, measure),
        _reasons(ranked),
        sensitivity_section(worst.get("sensitivities"), f"Sensitivity at {worst['scenario']}"),
        saved_rows(len(found.rows), output, study.kept, study.others) if output else None,
    )


def outcome(found: "Screening") -> str:
    if found.parameter is None:
        words = ("islanded" if row["islanded"] else OUTCOMES[row["status"]] for row in found.rows)
        counts = Counter(words)
        order = [word for word in (*OUTCOMES.values(), "islanded") if counts[word]]
        parts = ", ".join(f"{counts[word]:,} {word}" for word in order)
        return f"{counted(len(found.rows), 'scenario')}: {parts}"
    if found.passes is None or found.fails is None:
        ends = "both ends" if found.fails is None else "neither end"
        return f"{found.parameter} passes at {ends}"
    return f"{found.parameter} passes at {exactly(found.passes)}, and not at {exactly(found.fails)}"


def _caution(found: "Screening", ranked: Sequence[Row]) -> Text | None:
    if found.parameter is None:
        return None
    cautions = []
    if found.passes is None or found.fails is None:
        cautions.append("Nothing between them was tried; --vary does that.")
    elif ranked[0]["status"] not in (0, 1):
        cautions.append("The latter is undecided, not refuted, so the limit may lie beyond it.")
    if found.status and any(row["islanded"] for row in found.rows):
        cautions.append("That leaves out the outages that island the network at each value.")
    return Text(" ".join(cautions)) if cautions else None


def _islanded(rows: Sequence[Row]) -> RenderableType | None:
    cells = [(row["scenario"], _cut(row)) for row in rows[:MOST_ISLANDED]]
    return section("Islanded", table(cells), note=_some(cells, rows)) if rows else None


def _cut(row: Row) -> str:
    return row["reason"].partition(": it ")[2].removesuffix(".")


def _ranking(rows: Sequence[Row], measure: Measure) -> RenderableType:
    def figures(row: Row) -> list[str]:
        if measure.key is None:
            return bounds_of(row)
        return ["" if (value := measure.value(row)) is None else f"{value:.6g}"]

    cells = [[row["scenario"], verdict_of(row), *figures(row)] for row in rows[:MOST_LISTED]]
    header = ["scenario", "verdict", *([measure.name] if measure.key else ["lower", "upper"])]
    if not any(any(each[2:]) for each in cells):
        cells, header = [each[:2] for each in cells], header[:2]
    notes = [_some(cells, rows), "by bounds that --max leaves loose" * measure.is_loose]
    grid = table(cells, header, right={2, 3})
    return section("Worst first", grid, note=", ".join(filter(None, notes)))


def _reasons(rows: Sequence[Row]) -> RenderableType | None:
    failed = [row for row in rows if row["status"] and row["reason"]]
    # The worst of each status come before the second worst of any.
    seen: Counter[int] = Counter()
    turns = []
    for row in failed:
        turns.append(seen[row["status"]])
        seen[row["status"]] += 1
    chosen = sorted(sorted(range(len(failed)), key=turns.__getitem__)[:MOST_REASONS])
    lines = [Text(plain(f"{failed[k]['scenario']}: {failed[k]['reason']}")) for k in chosen]
    return section("Reasons", *lines, note=_some(lines, failed)) if lines else None


def _some(shown: Sequence[object], rows: Sequence[Row]) -> str:
    return f"{len(shown)} of {len(rows):,}" if len(shown) < len(rows) else ""
