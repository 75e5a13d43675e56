"""The tables of a benchmark: a column for each method, and a block of rows for each figure."""

from collections.abc import Callable, Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from netcert.quantities import memory, rounded_up
from netcert.report.batch import ERRORS
from netcert.report.bench_series import Row, assignments, by_method, medians, panels, power_law
from netcert.report.terminal import section, show, table
from netcert.report.text import plain

EXPLAINED = ("crash", "refused", "absent", "unfinished")
MARKS = {"*": "the method's own claim, unchecked", "?": "unchecked, and short of the tolerance"}


def show_experiment(rows: Sequence[Row]) -> None:
    blocks = [section(title, _table(runs)) for title, runs in panels(rows).items()]
    show(*blocks, _notes(rows))


def _table(rows: Sequence[Row]) -> RenderableType:
    columns = by_method(rows)
    first = next(iter(columns))
    names = _model_names(columns[first])
    figures: dict[str, Callable[[Row], str]] = {
        "value": _value,
        "seconds": lambda row: _number(row["seconds"]),
        "ratio": lambda row: _number(row["ratio"]),
        "iterations": lambda row: "" if row["iterations"] is None else f"{row['iterations']:,}",
        "ms each": lambda row: _number(row["iteration_seconds"], 1000),
        "memory": lambda row: memory(row["peak_memory"]) if row["peak_memory"] else "",
    }
    if len(columns) == 1:
        del figures["ratio"]
    fitted = {"seconds": "seconds", "ms each": "iteration_seconds"}
    cells: list[list[object]] = []
    for title, figure in figures.items():
        block = [[figure(row) for row in runs] for runs in zip(*columns.values(), strict=True)]
        if any(map(any, block)):
            cells.append([Text(title, "bold")])
            cells += [[f"  {name}", *line] for name, line in zip(names, block, strict=True)]
            if title in fitted and any(slopes := list(_slopes(columns, fitted[title]))):
                cells.append([Text("  slope", "dim"), *slopes])
    return table(cells, ["", *columns], right=range(1, len(columns) + 1))


def _model_names(rows: Sequence[Row]) -> list[str]:
    """Name each model by the parameters that tell it from the others."""
    given = [row["parameters"] for row in rows]
    varying = [name for name in given[0] if any(each[name] != given[0][name] for each in given)]
    names = [assignments({name: each[name] for name in varying}) for each in given]
    return names if varying else [f"n={rows[0]['subsystems']}"]


def _value(row: Row) -> str:
    if row["value"] is not None:
        shown = rounded_up(row["value"]) if row["checked"] else f"{row['value']:.6g}"
        return shown + _mark(row)
    if row["outcome"] == "solved":
        return "stable" + _mark(row)
    return ERRORS.get(row["outcome"]) or row["outcome"]


def _mark(row: Row) -> str:
    return "" if row["checked"] else "*" if row["outcome"] == "solved" else "?"


def _number(value: float | None, scale: float = 1.0) -> str:
    if value is None:
        return ""
    return f"{scale * value:,.0f}" if scale * value >= 99.95 else f"{scale * value:#.3g}"


def _slopes(columns: dict[str, list[Row]], key: str) -> Iterator[str]:
    for rows in columns.values():
        fit = power_law(medians(rows, key))
        yield f"{fit[0]:.2f}" if fit else ""


def _notes(rows: Sequence[Row]) -> RenderableType | None:
    used = {_value(row)[-1] for row in rows}
    lines = [f"{mark} {meaning}" for mark, meaning in MARKS.items() if mark in used]
    lines += dict.fromkeys(
        f"{row['method']}: {row['detail']}" for row in rows if row["outcome"] in EXPLAINED
    )
    return Text("\n".join(map(plain, lines)), "dim") if lines else None
