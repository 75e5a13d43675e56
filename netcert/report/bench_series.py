"""The rows of a benchmark, grouped and fitted as both its tables and its plot need them."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from netcert.report.text import NORM_NAMES

Row: TypeAlias = Mapping[str, Any]


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    """In order of first appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def by_method(rows: Iterable[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row["method"])


def panels(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """The rows of each experiment and analysis, under a title."""
    names = {"stability": "stability", **NORM_NAMES}
    return grouped(rows, lambda row: f"{row['experiment']}: {names[row['analysis']]}")


def assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in parameters.items())


def has_answer(row: Row) -> bool:
    return row["outcome"] == "solved" or row["value"] is not None


def medians(rows: Sequence[Row], key: str) -> dict[int, float]:
    """The median of a figure, over the runs with an answer, at each number of subsystems."""
    sizes = grouped(
        (row for row in rows if row[key] and has_answer(row)), lambda row: row["subsystems"]
    )
    return {size: statistics.median(row[key] for row in sizes[size]) for size in sorted(sizes)}


def power_law(points: Mapping[int, float]) -> tuple[float, float] | None:
    """The least-squares slope and intercept on log-log axes, given two sizes or more."""
    if len(points) < 2:
        return None
    sizes, values = (list(map(math.log, each)) for each in (points, points.values()))
    slope, intercept = statistics.linear_regression(sizes, values)
    return slope, intercept
