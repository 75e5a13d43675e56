"""A model's name and sizes, for the reports and for the commands that write one."""

from rich.console import RenderableType
from rich.text import Text

from netcert.report.terminal import section
from netcert.report.text import counted, exactly
from netcert.result import SystemSummary


def sizes(summary: SystemSummary) -> str:
    nouns = ("subsystem", "edge", "state", "input", "output")
    return ", ".join(counted(summary[f"{noun}s"], noun) for noun in nouns)  # type: ignore[literal-required]


def model_section(summary: SystemSummary) -> RenderableType:
    title = f"Model: {summary['name']}" if summary["name"] else "Model"
    time = "continuous time" if summary["dt"] is None else f"sample time {exactly(summary['dt'])}"
    return section(title, Text(sizes(summary)), note=time)
