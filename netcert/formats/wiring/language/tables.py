"""The rows of a CSV table, as the values of a loop's variables. Cells are numbers or labels."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from netcert.errors import InputError
from netcert.formats.messages import at_line, listed, quoted
from netcert.formats.numerals import number_or_none
from netcert.formats.tables.sheet import BLANKS, DecimalMarks, Sheet
from netcert.formats.wiring.language.scope import LARGEST_WHOLE, Cell, composed

Row: TypeAlias = tuple[int, Sequence[Cell]]  # its line, or 0 if that is unknown, and its cells

_ENDS = [("from", "to"), ("source", "target"), ("src", "dst"), ("fbus", "tbus"), ("node1", "node2")]
_HEADINGS = {"name", "id", "node", "label", "type", *(each for pair in _ENDS for each in pair)}
_LIKE_NUMBER = re.compile(r"\W?\d[-+\d\s.,]*([eEdD]\W?\d+)?|\W?[.,]\d+")


@dataclass(frozen=True)
class Table:
    header: list[str]  # empty if there is none
    rows: list[tuple[int, list[str]]]
    delimiter: str

    @classmethod
    def of(cls, text: str, variables: Sequence[str]) -> "Table":
        """`variables` are those of a loop over the rows, which help to tell a header from data."""
        sheet = _sheet(text, len(variables))
        rows = [(line, [composed(cell) for cell in cells]) for line, cells in sheet.rows()]
        used = {k for _, cells in rows for k, cell in enumerate(cells) if cell}
        rows = [(line, [c for k, c in enumerate(cells) if k in used]) for line, cells in rows]
        rows = _below_titles(rows, variables)
        header = rows.pop(0)[1] if rows and _has_header(rows, variables) else []
        if not rows:
            raise InputError("the table has no rows")
        width = len(header or rows[0][1])
        for line, cells in rows:
            if len(cells) > width or (len(cells) < width and not header):
                raise at_line(
                    line,
                    f"this row has {len(cells)} cells, but the first has {width}. Is a cell "
                    "empty, the file cut short, or a comma a decimal comma?",
                )
            if header and cells == header:
                raise at_line(line, "the header stands here again; remove it")
        return cls(header, rows, sheet.delimiter)

    def values(self, variables: Sequence[str]) -> list[Row]:
        """Columns are taken by name if the header names every variable, and else in order."""
        named = [_column(self.header, name) for name in variables]
        if None not in named:
            return self._columns([k for k in named if k is not None])
        columns = self._filled()
        have = f"the columns {listed(self.header)}" if self.header else f"{len(columns)} columns"
        if len(columns) != len(variables) or any(
            k not in (None, column) for k, column in zip(named, columns, strict=True)
        ):
            raise InputError(
                f"the table has {have}, but the loop names {listed(variables)}. Give one variable "
                "for each column, in order, or name every variable as in the header"
            )
        return self._columns(columns)

    def nodes(self, variables: Sequence[str]) -> list[Row]:
        """The ends of the rows, each once, as they first appear."""
        pairs = ([_column(self.header, name) for name in pair] for pair in (*_ENDS, variables[:2]))
        ends = next((pair for pair in pairs if pair and None not in pair), self._filled()[:2])
        first: dict[Cell, int] = {}
        for line, cells in self._columns([k for k in ends if k is not None]):
            for cell in cells:
                first.setdefault(cell, line)
        return [(line, [cell]) for cell, line in first.items()]

    def _filled(self) -> list[int]:
        """Every column but one with no heading, which holds row numbers."""
        cells = self.header or self.rows[0][1]
        return [k for k, cell in enumerate(cells) if cell or not self.header]

    def _columns(self, columns: list[int]) -> list[Row]:
        marks = DecimalMarks(self.delimiter)
        rows: list[Row] = []
        for line, cells in self.rows:
            values = []
            for k in columns:
                if k >= len(cells) or not cells[k]:
                    raise at_line(line, f"cell {k + 1} is empty; write 0 for zero")
                is_number = _LIKE_NUMBER.fullmatch(cells[k])
                values.append(cell_of(marks.plain([cells[k]], line)[0] if is_number else cells[k]))
            rows.append((line, values))
        marks.require_unambiguous()
        return rows


def look_alikes(rows: list[Row]) -> tuple[str, str] | None:
    """Two labels that differ only as one hand's spellings of a name do, such as North and north."""
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(each for _, cells in rows for each in cells if isinstance(each, str)):
        plain = " ".join(unicodedata.normalize("NFKC", cell).casefold().strip(".,;:").split())
        if (other := spellings.setdefault(plain, cell)) != cell:
            return other, cell
    return None


def cell_of(text: str) -> Cell:
    """A whole number too long for a double stays a label, so that two such never become one."""
    value = number_or_none(text)
    if value is None or not math.isfinite(value) or "_" in text:
        return composed(text)
    return text if abs(value) >= LARGEST_WHOLE and text.isdigit() else value


def _sheet(text: str, count: int) -> Sheet:
    """A table may hold no number at all, so the delimiter is judged by its last row as it is."""
    sheet = Sheet.of(text, lambda: False)
    if not sheet.lines or re.match(r'(?i)\s*"?sep=', text):
        return sheet
    last = re.sub(r'"[^"]*"', "0", sheet.lines[-1][1]).strip()
    found = (each for each in ";|\t," if each in last and not (each == "\t" and ",\t" in last))
    return replace(sheet, delimiter=next(found, BLANKS if count != 1 and " " in last else ","))


def _column(header: list[str], name: str) -> int | None:
    for spell in (str, str.casefold):
        found = [k for k, cell in enumerate(header) if spell(cell) == spell(name)]
        if len(found) > 1:
            raise InputError(f"two columns are named {quoted(name)}")
        if found:
            return found[0]
    return None


def _is_word(cell: str) -> bool:
    return isinstance(cell_of(cell), str) and not _LIKE_NUMBER.fullmatch(cell)


def _below_titles(
    rows: list[tuple[int, list[str]]], variables: Sequence[str]
) -> list[tuple[int, list[str]]]:
    """Titles and notes are narrower than the table. They are words, or stand above a header."""
    width = len(rows[-1][1]) if rows else 0
    start = next((k for k, (_, cells) in enumerate(rows) if len(cells) >= width), 0)
    is_prose = all(
        len(cells) == 1 and " " in cells[0] and _is_word(cells[0]) for _, cells in rows[:start]
    )
    return rows[start:] if start and (is_prose or _has_header(rows[start:], variables)) else rows


def _has_header(rows: list[tuple[int, list[str]]], variables: Sequence[str]) -> bool:
    """A first row of words is a header if numbers stand below it. Among labels it must be clear."""
    line, first = rows[0]
    if not all(map(_is_word, first)):
        return False
    below = {cell for _, cells in rows[1:] for cell in cells}
    recurs = any(cell in below for cell in first)
    numeric = [
        k
        for k in range(len(first) if below else 0)
        if all(k < len(cells) and not _is_word(cells[k]) for _, cells in rows[1:])
    ]
    folded = {cell.casefold() for cell in first if cell}
    is_named = folded <= _HEADINGS or (
        bool(variables) and all(name.casefold() in folded for name in variables)
    )
    # The first two columns may be the ends of edges, where numbers and words can mix.
    if (numeric and (is_named or numeric[-1] > 1)) or ((numeric or is_named) and not recurs):
        return True
    if recurs and not (is_named or numeric):
        return False
    raise at_line(
        line,
        f"the row {quoted(', '.join(first))} could be a header or data. Begin the table with a "
        "header that names the loop's variables, such as from and to, in words that no cell holds",
    )
