"""Octave's own text format, which its `save` writes unless it is told otherwise.

A variable is `# name:` and `# type:`, further such headers, and then lines of numbers or the
variables that it contains. The numbers are parsed when they are needed.
"""

import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats import limits
from netcert.formats.matlab.lti import object_variable
from netcert.formats.matlab.values import Cells, Part, Record, Text, texts_of
from netcert.formats.messages import about, at_line, dimensions, quoted
from netcert.formats.numerals import number, number_or_none
from netcert.formats.sparse import from_coordinates, require_distinct, require_real
from netcert.formats.text import opening_text
from netcert.formats.variables import Variable, collected

GLANCE_BYTES = 4096

# The first line can be switched off. Without it, only the headers of a matrix are proof enough.
_OPENING = re.compile(
    r"\s*[#%]\s(Created\sby\sOctave|name: \w+\s+[#%] type: [\w ]+\s+[#%] (rows|nnz|ndims):)"
)
_HEADER = re.compile(r"\s*[#%] *(\w+):(.*)")
_NUMERIC = re.compile(
    r"(?P<sparse>sparse )?(?P<element>float |u?int\d+ |bool |null_)?(complex )?"
    r"(?P<diagonal>diagonal )?(scalar|matrix)|bool"
)
_TEXTS = ("string", "sq_string", "null_string", "null_sq_string")

Lines = list[tuple[int, str]]  # each with its number


def is_octave_text(text: str) -> bool:
    return bool(_OPENING.match(text[:GLANCE_BYTES]))


def is_octave_file(path: Path) -> bool:
    if not os.path.isfile(path):  # a glance would use up a pipe
        return False
    with open(path, "rb") as file:
        return is_octave_text(opening_text(file.read(GLANCE_BYTES)))


def octave_variables(text: str) -> dict[str, Variable]:
    reader = _Reader(text.replace("\u00a0", " ").split("\n"))
    found: list[tuple[str, Variable]] = []
    while reader.skip_to_header():
        found += _variables(*reader.variable(1))
    return collected(found)


@dataclass(frozen=True)
class _Entry:
    kind: str  # empty for a matrix
    content: Part
    shape: tuple[int, ...] = ()
    fields: dict[str, "_Entry"] | None = None  # of a single struct
    class_name: str = ""


def _variables(name: str, entry: _Entry) -> Iterator[tuple[str, Variable]]:
    if entry.fields is not None:
        for field, each in entry.fields.items():
            yield from _variables(f"{name}.{field}", each)
    elif entry.class_name:
        yield name, object_variable(entry.class_name, entry.content, "an Octave")
    elif entry.kind:
        yield name, Variable(None, entry.kind, texts=lambda: texts_of(entry.content()))
    else:
        yield name, Variable(partial(_real, entry, name), declared_shape=lambda: entry.shape)


def _real(entry: _Entry, name: str) -> Any:
    value: Any = entry.content()
    require_real((value.data if sp.issparse(value) else value).imag, name)
    return value.real


class _Reader:
    def __init__(self, lines: list[str]) -> None:
        self.lines, self.at = lines, 0

    def variable(self, depth: int) -> tuple[str, _Entry]:
        if depth > 2 * limits.MAX_NESTING:  # a cell wraps each field of an object
            raise self.error(f"values are nested past the limit of {limits.MAX_NESTING} levels")
        name, kind = self.header("name"), self.header("type").removeprefix("global ")
        if form := _NUMERIC.fullmatch(kind):
            return name, self.matrix(name, form)
        if kind in _TEXTS:
            return name, self.text()
        if kind == "cell":
            shape = self.shape()
            items = [self.variable(depth + 1)[1].content for _ in range(math.prod(shape))]
            return name, _Entry("a cell array", partial(Cells, shape, items))
        if kind in ("scalar struct", "struct", "class"):
            return name, self.record(kind, depth)
        body = self.skip(depth)
        if kind in ("range", "double_range"):
            return name, _range(name, body)
        return name, _Entry(f"of Octave's type {quoted(kind)}", lambda: None)

    def matrix(self, name: str, form: re.Match[str]) -> _Entry:
        count = self.count("nnz") if form["sparse"] else 0
        is_flat = self.next_key() == "ndims"
        shape = self.shape() if form[0].endswith("matrix") else (1, 1)
        table = partial(_table, name, self.at, self.body(), (form["element"] or "").strip())
        read: Part
        if form["sparse"]:
            read = partial(_sparse, table, count, shape, name)
        elif form["diagonal"]:
            read = partial(_diagonal, table, shape, name)
        else:
            read = partial(_dense, table, shape, is_flat, name)
        return _Entry("", read, shape)

    def text(self) -> _Entry:
        if self.next_key() != "elements":
            self.shape()
            self.body()
            return _Entry("text", partial(Text, [""]))
        rows = []
        for _ in range(self.count("elements")):
            length, row = self.count("length"), [self.line()]
            while (length := length - len(row[-1].encode()) - 1) >= 0:  # it holds a line break
                row.append(self.line())
            rows.append("\n".join(row).rstrip(" "))
        return _Entry("text", partial(Text, rows or [""]))

    def record(self, kind: str, depth: int) -> _Entry:
        """In an object or an array of structs, each field is a cell array of its values."""
        class_name = self.header("classname") if kind == "class" else ""
        if self.next_key() == "ndims":
            self.shape()
        pairs = [self.variable(depth + 1) for _ in range(self.count("length"))]
        if len(fields := dict(pairs)) < len(pairs):
            raise self.error("a struct has two fields of one name")
        if kind == "scalar struct":
            parts = {key: each.content for key, each in fields.items()}
            return _Entry("a struct", partial(Record, parts), fields=fields)
        return _Entry("a struct array", partial(_first, fields), class_name=class_name)

    def skip(self, depth: int) -> Lines:
        """Pass over a value of another type, and the variables that a function has captured."""
        body = self.body()
        while (key := self.next_key()) not in (None, "name"):
            if key == "length":
                for _ in range(self.count("length")):
                    self.variable(depth + 1)
            else:
                self.at += 1
            body = self.body()
        return body

    def shape(self) -> tuple[int, ...]:
        if self.next_key() != "ndims":
            return self.count("rows"), self.count("columns")
        count = self.count("ndims")
        self.next_key()
        sides = self.line().split()
        if not 2 <= len(sides) == count <= limits.MAX_NESTING:
            raise self.error(f"expected {count} dimensions")
        return tuple(map(self.whole, sides))

    def count(self, key: str) -> int:
        return self.whole(self.header(key))

    def whole(self, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", word):
            raise self.error(f"{quoted(word)} is not a count")
        return int(word)

    def header(self, key: str) -> str:
        self.next_key()
        match = _HEADER.fullmatch(self.line())
        if not match or match[1] != key:
            raise self.error(f"expected '# {key}:', as Octave writes it")
        return match[2].strip()

    def skip_to_header(self) -> bool:
        if stray := self.body():
            raise at_line(stray[0][0], "this line belongs to no variable")
        return self.at < len(self.lines)

    def next_key(self) -> str | None:
        """Pass over blank lines, and say which header follows, if one does."""
        while self.at < len(self.lines) and not self.lines[self.at].strip():
            self.at += 1
        match = self.at < len(self.lines) and _HEADER.fullmatch(self.lines[self.at])
        return match[1] if match else None

    def body(self) -> Lines:
        """The lines up to the next header, without comments."""
        found = []
        while self.next_key() is None and self.at < len(self.lines):
            if not (line := self.line()).lstrip().startswith(("#", "%")):
                found.append((self.at, line))
        return found

    def line(self) -> str:
        if self.at == len(self.lines):
            raise self.error("the file ends within a variable. Is it cut short?")
        self.at += 1
        return self.lines[self.at - 1]

    def error(self, message: str) -> InputError:
        return at_line(self.at, message)


def _first(fields: dict[str, _Entry]) -> Record | None:
    columns = {key: each.content() for key, each in fields.items()}
    items = {key: each.items for key, each in columns.items() if isinstance(each, Cells)}
    if len(counts := set(map(len, items.values()))) != 1 or len(items) < len(fields):
        return None
    return Record({key: each[0] for key, each in items.items() if each}, counts.pop())


Table = Callable[[int, int], np.ndarray]


def _table(name: str, start: int, lines: Lines, element: str, rows: int, columns: int) -> Any:
    """Exactly that many lines of that many numbers."""
    if len(lines) != (rows if columns else 0):
        raise at_line(start, f"{name} should have {rows} lines of numbers, but has {len(lines)}")
    values = []
    for at, line in lines:
        if len(words := line.split()) != columns:
            raise at_line(at, f"a row of {name} should have {columns} numbers, not {len(words)}")
        with about(name, at):
            values.append(np.array([_entry(word, "int" in element) for word in words]))
    table = np.array(values).reshape(rows, columns)
    if element != "float":
        return table
    with np.errstate(over="ignore"):  # fewer digits are written, which only a single restores
        return table.astype(np.complex64 if table.dtype.kind == "c" else np.float32)


def _entry(word: str, is_integer: bool = False) -> complex:
    """It may be infinite, which is an error only where it is used."""
    if word[0] == "(" and (parts := re.fullmatch(r"\(([^(),]+),([^(),]+)\)", word)):
        return complex(_entry(parts[1]), _entry(parts[2]))
    value = math.nan if word == "NA" else number_or_none(word)
    if value is None:
        return number(word)
    if is_integer and abs(value) >= 2**53:
        raise InputError(f"double precision cannot represent every integer as large as {word}")
    return value


def _dense(table: Table, shape: tuple[int, ...], is_flat: bool, name: str) -> np.ndarray:
    _require_sides(shape, name)
    return table(math.prod(shape), 1).reshape(shape, order="F") if is_flat else table(*shape)


def _sparse(table: Table, count: int, shape: Any, name: str) -> sp.sparray:
    _require_sides(shape, name)
    rows, columns, values = table(count, 3).T
    matrix = from_coordinates(values, rows.real, columns.real, shape, name)
    require_distinct(matrix, name)
    return matrix


def _diagonal(table: Table, shape: Any, name: str) -> sp.sparray:
    _require_sides(shape, name)
    values = table(min(shape), 1).ravel()
    return from_coordinates(values, np.arange(len(values)), np.arange(len(values)), shape, name, 0)


def _require_sides(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2:
        raise InputError(f"{name} is {dimensions(shape)}, but a matrix has 2 dimensions")
    limits.require_shape(shape, name)


def _range(name: str, body: Lines) -> _Entry:
    """Only whole numbers, since Octave's versions round the entries of other ranges differently."""
    words = " ".join(line for _, line in body).split()
    if len(words) == 3 and all(re.fullmatch(r"-?[0-9]{1,15}", word) for word in words):
        first, last, step = map(int, words)
        entries = range(first, last + (1 if step > 0 else -1), step) if step else None
        if entries is not None and len(entries) <= limits.MAX_EMPTY_SIDE:
            return _Entry("", lambda: np.array([entries], float), (1, len(entries)))
    return _Entry(f"a range (save [{name}] instead)", lambda: None)
