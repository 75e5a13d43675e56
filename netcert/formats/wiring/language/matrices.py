"""Numbers and matrices whose entries may be arithmetic. Plain ones are read as in format 1."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netcert.errors import InputError
from netcert.formats.blocks.block import dense
from netcert.formats.messages import about, at_line, quoted
from netcert.formats.numerals import refuse_split_number, require_width
from netcert.formats.wiring.language.expressions import Formula, formula
from netcert.formats.wiring.language.scope import Scope
from netcert.formats.yaml.document import Fields, Items, Node, Word, words_under
from netcert.formats.yaml.values import Fetch, matrix_of, sparse_of

# MATLAB's rule: a blank separates two entries unless it belongs to a sign that stands between them.
_BLANKS = re.compile(r"(?<=[\w.)])\s+(?=[\w.(]|[-+\u2212]\S)")
_SURE_BLANKS = re.compile(r"[\w.)]\s+[\w.(]")


def scalar(node: Node, scope: Scope) -> float:
    if not isinstance(node, Word) or node.is_null:
        raise at_line(node.line, "expected one number, or arithmetic that gives one")
    return float(formula(node.text)(scope))


@dataclass
class Matrices:
    """Evaluates matrices, and parses each only once."""

    fetch: Fetch
    _parsed: dict[tuple[Node, bool], Formula] = field(default_factory=dict)

    def value(self, node: Node, scope: Scope, may_be_complex: bool = False) -> Any:
        """As `matrix_of`: a number has no axes, and a flat list one."""
        if (node, may_be_complex) not in self._parsed:
            self._parsed[node, may_be_complex] = self._parse(node, may_be_complex)
        return self._parsed[node, may_be_complex](scope)

    def lists(self, node: Node, scope: Scope, may_be_complex: bool = False) -> Any:
        """A flat array, or lists of such, of any lengths."""
        if isinstance(node, Items) and node.words() is None:
            return [self.lists(each, scope, may_be_complex) for each in node.nodes()]
        value = self.value(node, scope, may_be_complex)
        if value.ndim == 2 and min(value.shape) > 1:
            raise at_line(node.line, "expected a flat list, such as [1, 2]")
        return dense(value).ravel()

    def _parse(self, node: Node, may_be_complex: bool) -> Formula:
        entries = node.get("entries") if isinstance(node, Fields) else node
        # On one line, % is the remainder, and not the beginning of a MATLAB comment.
        if not entries or not any("%" in w and "\n" not in w for w in words_under(entries)):
            try:
                plain = matrix_of(self.fetch, node)
                return lambda scope: plain
            except InputError:
                if not entries or (isinstance(node, Word) and not node.text.strip()):
                    raise
        table = _computed(entries, may_be_complex)
        if isinstance(node, Fields):
            return lambda scope: sparse_of(node, lambda _: table(scope))
        return table


def _computed(node: Node, may_be_complex: bool) -> Formula:
    rows, axes = _rows(node)
    for index, (line, row) in enumerate(rows, 1):
        try:
            require_width(row, index, len(rows[0][1]))
        except InputError as error:
            raise at_line(line, str(error)) from None
    shape = ((), (-1,), (len(rows), -1))[axes]

    def value(scope: Scope) -> np.ndarray:
        values = []
        for i, (line, row) in enumerate(rows, 1):
            for j, text in enumerate(row, 1):
                try:
                    values.append(formula(text, may_be_complex)(scope))
                except InputError as error:
                    place = ("", f"entry {max(i, j)}: ", f"row {i}, column {j}: ")[axes]
                    raise at_line(line, f"{place}{error}") from None
        return np.array(values).reshape(shape)

    return value


def _rows(node: Node) -> tuple[list[tuple[int, list[str]]], int]:
    """The line and the entries of each row, and how many axes the value has."""
    if isinstance(node, Word):
        rows = [(node.line, row) for row in _split(node.text)]
        is_one = len(rows) == len(rows[0][1]) == 1 and "[" not in node.text
        if "," in node.text and "[" not in node.text:
            raise InputError(f"{quoted(node.text)} needs a decimal point, or brackets around it")
        return rows, 0 if is_one else 2
    if isinstance(node, Fields):
        raise at_line(node.line, "expected a list of rows")
    if (words := node.words()) is not None and node.is_bracketed:
        rows = [(node.line, row) for row in _split(f"[{','.join(words)}]")]
        return rows, 1 if len(rows) == 1 and len(rows[0][1]) == len(words) else 2
    rows = [(each.line, _row(each, index)) for index, each in enumerate(node.nodes(), 1)]
    return rows, 1 if words and all(len(row) == 1 for _, row in rows) else 2


def _row(node: Node, index: int) -> list[str]:
    words = node.words() if isinstance(node, Items) else None
    with about(f"row {index}", node.line):
        rows = _split(node.text if isinstance(node, Word) else ",".join(words or []))
    if len(rows) != 1 or (words is None and not isinstance(node, Word)):
        raise at_line(node.line, f"row {index} must be a flat list of entries")
    return rows[0]


def _split(text: str) -> list[list[str]]:
    """Rows end at semicolons, and entries at commas or else at blanks."""
    body = text.strip()
    body = body[1:-1] if body.startswith("[") and body.endswith("]") else body
    rows = [row.strip() for row in re.split(r"[;\n]", body) if row.strip()] or [""]
    masked = ["".join(_masked(row)) for row in rows]
    is_matlab = len(rows) > 1 or any(map(_SURE_BLANKS.search, masked))
    return [_entries(row, mask, is_matlab) for row, mask in zip(rows, masked, strict=True)]


def _entries(row: str, masked: str, is_matlab: bool) -> list[str]:
    refuse_split_number(row)
    cuts = [blank.start() for blank in _BLANKS.finditer(masked)]
    if not cuts:
        return row.split(",")
    if "," in row or not is_matlab:
        raise InputError(
            f"a blank in {quoted(row)} may or may not separate two entries. Put commas between "
            "entries, and blanks on both sides of a sign or on neither"
        )
    return [row[start:end] for start, end in zip([0, *cuts], [*cuts, len(row)], strict=True)]


def _masked(text: str) -> Iterator[str]:
    """The characters, with those inside brackets blotted out."""
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        yield "_" if depth > 0 else character
