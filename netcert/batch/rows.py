"""One row of a batch, as a line of CSV or JSON Lines. Released: columns may be added, no more."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from netcert.report.text import as_json, plain

Row: TypeAlias = dict[str, Any]

FORMAT = 1
# A spreadsheet evaluates a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")


def _boolean(cell: str) -> bool:
    return ("false", "true").index(cell.lower()) == 1


COLUMNS: dict[str, Callable[[str], Any]] = {
    "format": int,
    "file": str,
    "analysis": str,
    "status": int,
    "verdict": str,
    "verified": _boolean,
    "lower": float,
    "upper": float,
    "infinite": _boolean,
    "peak_frequency": float,
    "error": str,
    "reason": str,
    "name": str,
    "subsystems": int,
    "states": int,
    "lyapunov": str,
    "solver": str,
    "iterations": int,
    "seconds": float,
    "certificate": str,
    "options": str,
    "model_digest": str,
}


def new_row(values: Mapping[str, Any]) -> Row:
    """A row with every column, in order, and then any other keys."""
    return dict.fromkeys(COLUMNS) | {"format": FORMAT} | dict(values)


def label_of(path: str | os.PathLike[str]) -> str:
    """A path as rows give it: still a path to the same file, but never a formula."""
    text = plain(os.fspath(path))
    return os.path.join(os.curdir, text) if _is_formula(text) else text


def key_of(file: str, analysis: str) -> tuple[str, str]:
    """What a row is about. `a.yaml`, `./a.yaml` and its full path are one file."""
    return os.path.abspath(file), analysis


@dataclass(frozen=True)
class Dialect:
    """How rows become lines. Every row's line begins with `opening`."""

    header: str
    opening: str
    encode: Callable[[Row], str]
    parse: Callable[[str], Any]

    def decode(self, line: str) -> Row:
        """The row on a line, or ValueError."""
        row = self.parse(line)
        if not isinstance(row, dict) or row.get("format") != FORMAT or COLUMNS.keys() - row:
            raise ValueError("not a row")
        if [type(row[key]) for key in ("file", "analysis", "status")] != [str, str, int]:
            raise ValueError("not a row")
        return row


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(FORMULA_STARTS)


def csv_line(values: Iterable[object]) -> str:
    """One line, whatever the values hold, and nothing in it that a spreadsheet would run."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(_cell, values))
    return line.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return ("'" if _is_formula(value) else "") + plain(value)
    return "" if value is None else json.dumps(value)


def _parse_csv(line: str) -> Row:
    try:
        cells = next(csv.reader([line], strict=True))
    except csv.Error as error:
        raise ValueError(str(error)) from error
    typed = zip(COLUMNS.items(), cells, strict=True)
    return {key: kind(cell) if cell else None for (key, kind), cell in typed}


CSV = Dialect(
    header=csv_line(COLUMNS),
    opening=f"{FORMAT},",
    encode=lambda row: csv_line(row[key] for key in COLUMNS),
    parse=_parse_csv,
)
JSON_LINES = Dialect(
    header="",
    opening=f'{{"format": {FORMAT}, "file": ',
    encode=as_json,
    parse=json.loads,
)
DIALECTS = {".csv": CSV, ".jsonl": JSON_LINES}
