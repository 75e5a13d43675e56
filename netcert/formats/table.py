"""One matrix from CSV or other delimited text, as spreadsheets and programs of any locale save it.

Titles, headers, row labels and blank lines are set aside. A row that might be data never is: a
cell that begins like a number must be one.
"""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from netcert.errors import InputError
from netcert.formats.messages import at_line, quoted
from netcert.formats.numerals import number_or_none, numbers

BLANKS = " "

_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/?[AV]\b|#+[,;\t]|[,;\t])")
_LIKE_NUMBER = re.compile(
    r"[^\w#=]*\d|[#=]\S|\W*(nan|inf|infinity|n/?a|null|none|true|false|pi|[ij])$|\W+$", re.I
)
_INDEX_HEADINGS = {"", "#", "id", "idx", "index", "n", "no", "nr", "row", "state", "unnamed: 0"}


@dataclass(frozen=True)
class Habits:
    """What the file of A shows about a set, for a narrow or flat matrix that cannot show it."""

    decimal_comma: bool = False
    numbered_header: bool = False


@dataclass(frozen=True)
class _Sheet:
    """The lines that hold something. They are split on demand, to keep few cells in memory."""

    lines: list[tuple[int, str]]
    delimiter: str

    def rows(self, start: int = 0) -> Iterator[tuple[int, list[str]]]:
        for line, text in self.lines[start:]:
            yield line, _cells(text, self.delimiter, line)


def read_table(text: str, habits: Callable[[], Habits]) -> np.ndarray:
    sheet = _sheet(text, habits)
    matrix, _ = _matrix(sheet)
    if len(matrix) > 1 and _counts(matrix[0].tolist()) and habits().numbered_header:
        return matrix[1:]
    return matrix


def habits_of(text: str) -> Habits:
    """A is square, so one row too many, reading 0, 1, 2, ..., is a header as pandas writes it."""
    sheet = _sheet(text, Habits)
    matrix, marks = _matrix(sheet)
    return Habits(
        decimal_comma="," in marks or (sheet.delimiter == ";" and not marks),
        numbered_header=len(matrix) == matrix.shape[1] + 1 and _counts(matrix[0].tolist()),
    )


def _sheet(text: str, habits: Callable[[], Habits]) -> _Sheet:
    numbered = enumerate(text.split("\n"), 1)
    lines = [
        (n, s) for n, s in numbered if re.search(r'[^\s,;|"]', s) and not _COMMENT.match(s.lstrip())
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0][1], re.IGNORECASE)):
        return _Sheet(lines[1:], declared[1])
    bare = (re.sub(r'"[^"]*"', "0", s).strip() for _, s in reversed(lines))
    last = next((s for s in bare if re.search(r"(^|[\s,;|])[^\w\s]?\d[^a-df-z]*$", s)), "")
    for delimiter in ";|\t":
        if delimiter in last and ",\t" not in last:
            return _Sheet(lines, delimiter)
    if "," not in last and re.search(r"\d +\S*\d", last):
        return _Sheet(lines, BLANKS)
    data = [s for _, s in lines if _LIKE_NUMBER.match(s)]
    is_column = all(re.fullmatch(r"\s*[^,.\s]+(,\d+([eE][-+]?\d+)?)?\s*", s) for s in data)
    has_comma = any("," in s for s in data)
    return _Sheet(lines, ";" if is_column and has_comma and habits().decimal_comma else ",")


def _cells(text: str, delimiter: str, line: int) -> list[str]:
    if delimiter == BLANKS:
        text = text.strip(" \t").replace("\t", " ")
        if re.search(r"(?<![\d.])\d{1,3} 0\d\d(?!\d)", text):
            raise at_line(line, "a blank may be a thousands separator here; remove it")
    if '"' in text or delimiter == BLANKS:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise at_line(line, f"the line cannot be split into cells: {error}") from None
    else:
        cells = text.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_word(cell: str) -> bool:
    return bool(cell) and (cell == "#" or not _LIKE_NUMBER.match(cell))


def _is_heading(cells: list[str]) -> bool:
    """A row of words; or a title, which is one cell of prose even if it begins with a digit."""
    filled = [cell for cell in cells if cell]
    is_prose = len(filled) == 1 and bool(re.search(r"[^\W\d_]{4}", filled[0])) and " " in filled[0]
    return is_prose or all(map(_is_word, filled))


def _counts(values: list[float | None] | list[float]) -> bool:
    return values in (list(range(len(values))), list(range(1, len(values) + 1)))


def _header(sheet: _Sheet) -> tuple[int, list[str] | None]:
    """Where the data begin, and the header above them.

    Above plain rows of numbers, a line such as `Version, 3` is a note if a header or a blank line
    follows it. Anywhere else it is a labelled row.
    """
    start, header, after_notes = 0, None, 0
    gaps = {index for index, (a, b) in enumerate(pairwise(sheet.lines)) if b[0] > a[0] + 1}
    for index, (_, cells) in enumerate(sheet.rows()):
        is_numbered = cells[:1] == [""] and _counts([number_or_none(c) for c in cells[1:]])
        if _is_heading(cells) or (is_numbered and _next_has_label(sheet, index)):
            start, header = (index + 1, cells) if start == index else (start, header)
            after_notes, last_header = index + 1, cells
        elif not _is_word(next(filter(None, cells))):
            return (after_notes, last_header) if after_notes > start else (start, header)
        elif index in gaps:
            after_notes, last_header = index + 1, []
    return start, header


def _next_has_label(sheet: _Sheet, index: int) -> bool:
    return any(cells[:1] != [""] for _, cells in [next(sheet.rows(index + 1), (0, [""]))])


def _matrix(sheet: _Sheet) -> tuple[np.ndarray, set[str]]:
    """The numbers, and the decimal marks that they use."""
    start, header = _header(sheet)
    if start == len(sheet.lines):
        raise InputError("the file holds no rows of numbers")
    skip = _label_columns(sheet, start, header)
    rows: list[list[float] | np.ndarray] = []
    marks = _Marks(sheet.delimiter)
    for line, cells in sheet.rows(start):
        try:
            rows.append(np.array(numbers(marks.plain(cells[skip:], line), len(rows) + 1)))
        except InputError as error:
            raise at_line(line, str(error)) from None
        if len(rows[-1]) != len(rows[0]) or not len(rows[0]):
            raise at_line(
                line,
                f"this row has {len(rows[-1])} numbers, but the first has {len(rows[0])}. "
                "Is a cell empty, or the file cut short? Write 0 for zero",
            )
    marks.require_unambiguous()
    return np.array(rows), set(marks.first)


def _label_columns(sheet: _Sheet, start: int, header: list[str] | None) -> int:
    """How many columns on the left hold no data: empty ones, then labels or row numbers."""
    _, first = next(sheet.rows(start))
    margin = next((index for index, cell in enumerate(first) if cell), 0)
    if not (margin or header or _is_word(first[0])):
        return 0
    edge = [[*cells, *[""] * (margin + 1)][: margin + 1] for _, cells in sheet.rows(start)]
    if any(any(cells[:margin]) for cells in edge):
        return 0
    column = [cells[margin] for cells in edge]
    is_index = False
    if header and len(header) == len(first):
        is_index = header[margin].lower().rstrip(".") in _INDEX_HEADINGS
    if is_index and _counts([number_or_none(cell) for cell in column]):
        return margin + (len(first) > margin + 1)
    return margin + all(map(_is_word, column))


class _Marks:
    """Decimal marks. A file must keep to one, and show that it does not group thousands."""

    def __init__(self, delimiter: str) -> None:
        self.first: dict[str, tuple[int, str]] = {}
        # The mark that is at home with this delimiter needs no proof.
        self._proved = {"," if delimiter == ";" else "."}

    def plain(self, cells: list[str], line: int) -> list[str]:
        joined = "".join(cells)
        for mark in ".,":
            if mark in joined and (mark not in self.first or mark not in self._proved):
                marked = [cell for cell in cells if mark in cell]
                self.first.setdefault(mark, (line, marked[0]))
                grouped = re.compile(rf"\W?[1-9]\d{{0,2}}([{mark}]\d{{3}})+")
                if not all(map(grouped.fullmatch, marked)):
                    self._proved.add(mark)
        if "," not in joined:
            return cells
        return [c.replace(",", ".") if c.count(",") == 1 and "." not in c else c for c in cells]

    def require_unambiguous(self) -> None:
        if len(self.first) == 2:
            (_, one), (line, other) = sorted(self.first.values())
            raise at_line(
                line,
                f"{quoted(one)} and {quoted(other)} use different marks, so one may separate "
                "thousands; write decimal points, and no thousands separator",
            )
        for mark, (line, cell) in self.first.items():
            if mark not in self._proved:
                raise at_line(
                    line,
                    f"in {quoted(cell)}, the {mark!r} could mark decimals or thousands; save the "
                    "file with commas between cells, decimal points and no thousands separator",
                )
