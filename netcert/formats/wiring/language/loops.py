"""`for` over a range, a table or a graph. Loops are counted before any of them is run."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from netcert.errors import InputError
from netcert.formats.messages import about, at_line, in_file, quoted
from netcert.formats.text import read_text
from netcert.formats.wiring.language import graphs, outages
from netcert.formats.wiring.language.expressions import formula
from netcert.formats.wiring.language.scope import Cell, Scope, composed, require_free, whole
from netcert.formats.wiring.language.tables import Row, Table, look_alikes
from netcert.formats.yaml.document import Fields, Items, Node, Word, words_under

log = logging.getLogger(__name__)

Visit: TypeAlias = Callable[[Node, Scope], None]

MOST_ITEMS = 1_000_000
CHARACTERS_PER_ITEM = 200  # a longer item counts as several

_FOR = re.compile(r"(?i)for\s")
_HEAD = re.compile(r"(?is)for\s(.*?)\sin\s(.+)")
_FILE = re.compile(r"""(?is)(?:(nodes|edges|rows)\s+of\s+)?['"]?(.*[^.]\.[a-z]\w*)['"]?""")
_EXAMPLE = "`for i in 1..n:` or `for a, b in lines.csv:`"


def is_loop(node: Node) -> bool:
    return isinstance(node, Fields) and any(_FOR.match(k.text) for k, _ in node.entries.values())


def file_in(head: str) -> str | None:
    """The file over which a loop with this key runs, if there is one."""
    found = _HEAD.match(head)
    file = found and _FILE.fullmatch(found[2].strip())
    return file[2] if file else None


@dataclass(frozen=True)
class _Loop:
    line: int
    variables: tuple[str, ...]
    source: str
    file: str  # empty for a range
    of_nodes: bool
    body: "list[Node | _Loop]"
    items: int  # of one pass, with an inner loop as one


@dataclass
class Loops:
    """Runs the loops of one model, whose files lie in `folder`."""

    folder: Path
    _spent: int = 0
    _parsed: dict[Node, list[Node | _Loop]] = field(default_factory=dict)
    _rows: dict[tuple[str, tuple[str, ...]], list[Row]] = field(default_factory=dict)
    _columns: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by the file
    _noted: set[object] = field(default_factory=set)

    def count(self, lists: Mapping[str, Node | None], scope: Scope) -> None:
        """Charge the loops of some lists to the limit."""
        parsed = {part: self._items(node) for part, node in lists.items() if node is not None}
        for part, items in parsed.items():
            self._count(items, part, scope)

    def run(self, node: Node | None, part: str, scope: Scope, visit: Visit) -> None:
        """Visit each item of a list that has been counted. Errors get its line and variables."""
        if node is not None:
            self._run(self._items(node), part, scope, visit)

    def _items(self, node: Node) -> list[Node | _Loop]:
        if node not in self._parsed:
            nodes = node.nodes() if isinstance(node, Items) else [node]
            self._parsed[node] = [self._item(each) for each in nodes]
        return self._parsed[node]

    def _item(self, node: Node) -> Node | _Loop:
        if isinstance(node, Word) and _HEAD.match(node.text):
            raise at_line(node.line, f"a loop needs a colon and a blank after it, as in {_EXAMPLE}")
        if not (isinstance(node, Fields) and is_loop(node)):
            return node
        (key, value), *others = node.entries.values()
        if others or (isinstance(value, Word) and value.is_null):
            raise at_line(node.line, "what a loop repeats must be indented further than its `for`")
        if not (head := _HEAD.match(key.text)):
            raise at_line(key.line, f"expected a loop such as {_EXAMPLE}")
        variables = tuple(composed(name.strip()) for name in head[1].strip("() ").split(","))
        with about("for", key.line):
            for name in variables:
                require_free(name, "loop variable")
            if len(set(variables)) < len(variables):
                raise InputError("two variables have the same name")
        body = self._items(value)
        lengths = (0 if isinstance(x, _Loop) else sum(map(len, words_under(x))) for x in body)
        items = sum(1 + length // CHARACTERS_PER_ITEM for length in lengths)
        file = _FILE.fullmatch(source := head[2].strip())
        of_nodes = bool(file and (file[1] or "").lower() == "nodes")
        if file and not of_nodes:
            self._columns.setdefault(file[2], variables)
        return _Loop(
            key.line, variables, source, file[2] if file else "", of_nodes, body, max(items, 1)
        )

    def _count(self, items: Sequence[Node | _Loop], part: str, scope: Scope) -> None:
        for loop in items:
            if not isinstance(loop, _Loop):
                continue
            with about(part + scope.where(), loop.line):
                passes = self._passes(loop, scope)
                if not (isinstance(passes, range) or loop.of_nodes):
                    outages.note(loop.file, part, passes)
                self._spent += len(passes) * loop.items
                if self._spent > MOST_ITEMS:
                    raise InputError(
                        f"the loops make more than the limit of {MOST_ITEMS:,} items; build a "
                        "model of this size in Python, and save it as NPZ"
                    )
            if inner := [each for each in loop.body if isinstance(each, _Loop)]:
                for each in _scopes(loop, passes, scope):
                    self._count(inner, part, each)

    def _run(self, items: list[Node | _Loop], part: str, scope: Scope, visit: Visit) -> None:
        for item in items:
            if isinstance(item, _Loop):
                for inner in _scopes(item, self._passes(item, scope), scope):
                    self._run(item.body, part, inner, visit)
                continue
            try:
                visit(item, scope)
            except InputError as error:
                line = getattr(error, "line", item.line)
                raise at_line(line, f"{part}{scope.where()}: {error}") from None

    def _passes(self, loop: _Loop, scope: Scope) -> range | list[Row]:
        for name in loop.variables:
            if scope.get(name) is not None:
                raise InputError(f"{name} is already a parameter or loop variable; rename one")
        if loop.file:
            if (key := (loop.source, loop.variables)) not in self._rows:
                rows = self._read(loop)
                self._rows[key] = rows if loop.of_nodes else outages.in_service(loop.file, rows)
                if alike := look_alikes(self._rows[key]):
                    both = " and ".join(map(quoted, alike))
                    self._note(loop.file, f"{loop.file} has both {both}, which are two labels")
            return self._rows[key]
        ends = loop.source.split("..")
        if len(ends) != 2 or len(loop.variables) != 1 or "..." in loop.source:
            raise InputError(f"{quoted(loop.source)} does not make a loop such as {_EXAMPLE}")
        first, last = (whole(formula(end)(scope), "the end of a range") for end in ends)
        if last < first - 1:
            self._note(
                loop.line,
                f"the range {first}..{last} on line {loop.line} is empty: ranges count up",
            )
        return range(first, last + 1)

    def _note(self, subject: object, message: str) -> None:
        if subject not in self._noted:
            self._noted.add(subject)
            log.warning("%s", message)

    def _read(self, loop: _Loop) -> list[Row]:
        file, variables = self.folder / loop.file, loop.variables
        if not os.path.isfile(file):
            raise InputError(f"there is no file {str(file)!r}")
        with in_file(file):
            text = read_text(file)
            graph = graphs.read_graph(text, Path(file.name.lower().removesuffix(".gz")).suffix)
            if graph is not None:
                return (graphs.nodes_of if loop.of_nodes else graphs.edges_of)(graph, variables)
            if not loop.of_nodes:
                return Table.of(text, variables).values(variables)
            if len(variables) != 1:
                raise InputError("the nodes of a table have only their names, so give one variable")
            columns = self._columns.get(loop.file, ())
            return Table.of(text, columns).nodes(columns)


def _scopes(loop: _Loop, passes: range | list[Row], outer: Scope) -> Iterator[Scope]:
    if isinstance(passes, range):
        for index in passes:
            variables: dict[str, Cell] = {**outer.variables, loop.variables[0]: float(index)}
            yield Scope(outer.parameters, variables, outer.row)
        return
    for line, cells in passes:
        variables = {**outer.variables, **dict(zip(loop.variables, cells, strict=True))}
        yield Scope(outer.parameters, variables, f"{loop.file}:{line}" if line else loop.file)
