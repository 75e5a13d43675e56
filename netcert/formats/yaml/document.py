"""YAML and JSON text as a tree of words with line numbers.

The tree is built from the parser's events, with no recursion and no constructor. So no tag runs
code, a name such as `no` or `010` stays as typed, and a row of numbers costs one object.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import yaml

from netcert.errors import InputError
from netcert.formats.limits import MAX_NESTING
from netcert.formats.messages import at_line, quoted, suggestion

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

_STANDARD = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {None, "!"} | {
    _STANDARD + kind for kind in ("str", "int", "float", "bool", "null", "seq", "map", "merge")
}
_TOO_DEEP = f"nesting goes past the limit of {MAX_NESTING} levels"
_LONGEST_NUMERAL = 25
_NAMING_KEYS = ("parameters", "types")
_JOINER = "\0"  # no unquoted word can hold it


@dataclass(frozen=True, slots=True, eq=False)
class Word:
    line: int
    text: str
    is_quoted: bool = False

    @property
    def is_null(self) -> bool:
        return not self.is_quoted and self.text in ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True, slots=True, eq=False)
class Items:
    """A list. If it holds only unquoted words, they are packed into one string."""

    line: int
    content: "str | list[Node]"
    is_bracketed: bool
    lines: tuple[int, ...] = ()  # of packed words, unless they stand in brackets

    def nodes(self) -> "list[Node]":
        if isinstance(self.content, str):
            return _words(self.content.split(_JOINER), self.lines, self.line)
        return self.content

    def words(self) -> list[str] | None:
        """The texts of a list of words, or None if it holds anything else."""
        if isinstance(self.content, str):
            return self.content.split(_JOINER)
        texts = [node.text for node in self.content if isinstance(node, Word)]
        return texts if len(texts) == len(self.content) else None


@dataclass(frozen=True, slots=True, eq=False)
class Fields:
    """A mapping, with merge keys applied. Entries are filed under `canonical` keys."""

    line: int
    entries: "dict[str, tuple[Word, Node]]"
    # Under `parameters` and `types` the keys are the user's, and m is not M.
    names: "dict[str, tuple[Word, Node]] | None" = None

    def as_typed(self) -> "list[tuple[Word, Node]]":
        return list((self.names or self.entries).values())

    def get(self, key: str) -> "Node | None":
        entry = self.entries.get(canonical(key))
        return entry[1] if entry else None

    def without(self, keys: Collection[str]) -> "Fields":
        return Fields(self.line, {key: v for key, v in self.entries.items() if key not in keys})

    def require_known(self, known: Collection[str]) -> None:
        allowed = set(map(canonical, known))
        for name, (key, _) in self.entries.items():
            if name not in allowed:
                hint = suggestion(key.text, known)
                hint = "Put a space after the colon" if ":" in name else hint
                raise at_line(key.line, f"unknown key {quoted(key.text)}. {hint}")


Node: TypeAlias = Word | Items | Fields


def canonical(key: str) -> str:
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def words_under(node: Node) -> Iterator[str]:
    """The texts of the values below a node, and of the keys that are more than one word."""
    if isinstance(node, Word):
        yield node.text
    elif isinstance(node, Fields):
        for key, value in node.as_typed():
            yield from [key.text] if " " in key.text else []
            yield from words_under(value)
    elif isinstance(node.content, str):
        yield node.content
    else:
        for each in node.content:
            yield from words_under(each)


def _words(texts: list[str], lines: Collection[int], line: int) -> list[Node]:
    return [Word(*each) for each in zip(lines or [line] * len(texts), texts, strict=True)]


def parse(text: str, max_aliased: int) -> tuple[Node, set[str]]:
    """The one document in `text`, and its top-level keys that lend an anchor to another key."""
    text = _mended(text)
    try:
        builder = _Builder(max_aliased)
        root = builder.build(_Parser(text).get_event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        raise at_line(line, f"the character U+{error.character:04X} is not allowed") from None
    return root, builder.lenders


def _mended(text: str) -> str:
    """Undo what pasting does to blanks, and respell the one JSON escape that YAML lacks."""
    if not text.isascii():
        text = re.sub("(?m)(?:^|(?<=[-:, ]))\u00a0+", lambda blanks: " " * len(blanks[0]), text)
    if "\\u" in text and re.match(r"\s*\{", text):
        pair = r"\\\\|\\u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})"
        text = re.sub(
            pair, lambda m: bytes.fromhex(m[1] + m[2]).decode("utf-16-be") if m[1] else m[0], text
        )
    return text


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> InputError:
    mark, opening = error.problem_mark, error.context_mark
    assert mark is not None
    lines = text.rstrip().split("\n", mark.line + 1)
    line = min(mark.line + 1, len(lines))
    nearby = [lines[0], *lines[max(line - 2, 0) : line]]
    message = f"not valid YAML or JSON: {error.problem}"
    if "nesting" in str(error.problem):  # libyaml looks ahead, and may meet its own limit first
        message = _TOO_DEEP
    elif any(each.lstrip().startswith(("//", "/*")) for each in nearby):
        message = "YAML and JSON have no // or /* comments; begin a comment with #"
    elif lines[line - 1].startswith("```"):
        message = "remove the ``` lines, which belong to Markdown"
    elif re.match(r" *\t", lines[line - 1]) and not re.match(r"\s*\{", text):
        message = "YAML does not allow tabs in the indentation; use spaces"
    elif re.search(r"[\[{](?:[^\"']*[ ,])?\w+\[", lines[line - 1]):
        message += '. Inside { } or [ ], put a name with an index in quotes, as in "car[i]"'
    elif opening is not None and re.search("flow|quoted", error.context or ""):
        message += f". Is the bracket or quote on line {opening.line + 1} closed"
        message += ", or is the file cut short?" if mark.line + 1 >= len(lines) else "?"
    return at_line(line, message)


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not come yet."""

    start: Any
    children: list[Node] = field(default_factory=list)
    size: int = 1
    height: int = 1


@dataclass
class _Builder:
    """Aliases share their node; its size and height are counted as if it were written out."""

    max_aliased: int
    aliased: int = 0
    stack: list[_Open] = field(default_factory=lambda: [_Open(None)])
    anchors: dict[str, tuple[Node, int, int, str]] = field(default_factory=dict)
    lenders: set[str] = field(default_factory=set)

    def build(self, next_event: Callable[[], Any]) -> Node:
        event = next_event()
        while not isinstance(event, yaml.StreamEndEvent):
            if getattr(event, "tag", None) not in _HARMLESS_TAGS:
                tag = quoted(event.tag.replace(_STANDARD, "!!"))
                raise at_line(_line(event), f"the tag {tag} is not allowed; write plain values")
            if isinstance(event, yaml.SequenceStartEvent):
                event = self._open_list(event, next_event)
                continue
            if isinstance(event, yaml.ScalarEvent):
                is_quoted = bool(event.style) or event.tag == _STANDARD + "str"
                word = Word(_line(event), event.value, is_quoted)
                self._add(word, _values_in(word.text), 0, event.anchor)
            elif isinstance(event, yaml.MappingStartEvent):
                self._open(event)
            elif isinstance(event, yaml.CollectionEndEvent):
                self._close()
            elif isinstance(event, yaml.AliasEvent):
                self._alias(event)
            event = next_event()
        return _only_document(self.stack[0].children)

    def _open_list(self, start: Any, next_event: Callable[[], Any]) -> Any:
        """Run through plain words, which is most of a large file. Return the next event."""
        texts, lines, scalar, is_bracketed = [], [], yaml.ScalarEvent, bool(start.flow_style)
        event = next_event()
        while type(event) is scalar and not (event.style or event.anchor or event.tag):
            texts.append(event.value)
            if not is_bracketed:
                lines.append(_line(event))
            event = next_event()
        if texts and isinstance(event, yaml.SequenceEndEvent):
            packed = _JOINER.join(texts)
            row = Items(_line(start), packed, is_bracketed, tuple(lines))
            self._require_depth(1, row.line)
            self._add(row, _values_in(packed), 1, start.anchor)
            return next_event()
        self._open(start)
        for text, word in zip(texts, _words(texts, lines, _line(start)), strict=True):
            self._add(word, _values_in(text), 0, None)
        return event

    def _open(self, start: Any) -> None:
        self._require_depth(1, _line(start))
        self.stack.append(_Open(start))

    def _close(self) -> None:
        done = self.stack.pop()
        start = done.start
        if isinstance(start, yaml.SequenceStartEvent):
            items = Items(_line(start), done.children, bool(start.flow_style))
            self._add(items, done.size, done.height, start.anchor)
        else:
            fields = _fields(_line(start), done.children, _key_in(self.stack[-1]) in _NAMING_KEYS)
            self._add(fields, done.size, done.height, start.anchor)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self.anchors:
            raise at_line(
                _line(event), f"*{event.anchor} needs a finished &{event.anchor} above it"
            )
        node, size, height, section = self.anchors[event.anchor]
        self._require_depth(height, _line(event))
        self.aliased += size
        if self.aliased > self.max_aliased:
            limit = f"the limit of {self.max_aliased:,} values for this file"
            raise at_line(_line(event), f"aliases expand past {limit}")
        if section != self._section():
            self.lenders.add(section)
        self._add(node, size, height, None)

    def _add(self, node: Node, size: int, height: int, anchor: str | None) -> None:
        if anchor is not None:
            self.anchors[anchor] = (node, size, height, self._section())
        parent = self.stack[-1]
        parent.children.append(node)
        parent.size += size
        parent.height = max(parent.height, height + 1)

    def _section(self) -> str:
        """The top-level key whose value is being read."""
        return _key_in(self.stack[1]) if len(self.stack) > 1 else ""

    def _require_depth(self, height: int, line: int) -> None:
        if len(self.stack) - 1 + height > MAX_NESTING:
            raise at_line(line, _TOO_DEEP)


def _key_in(parent: _Open) -> str:
    """The key whose value is being read."""
    key = parent.children[-1] if len(parent.children) % 2 else None
    return canonical(key.text) if isinstance(key, Word) else ""


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _values_in(text: str) -> int:
    """About how many numbers a text can hold, since one word may be a whole MATLAB matrix."""
    return 1 + max(sum(map(text.count, _JOINER + " ,;")), len(text) // _LONGEST_NUMERAL)


def _only_document(documents: list[Node]) -> Node:
    filled = [node for node in documents if not (isinstance(node, Word) and node.is_null)]
    if not filled:
        raise InputError("the file is empty, apart from comments")
    if len(filled) > 1:
        raise at_line(filled[1].line, "a second document begins here; keep one in each file")
    return filled[0]


def _fields(line: int, children: list[Node], are_names: bool) -> Fields:
    pairs = list(zip(children[::2], children[1::2], strict=True))
    if not are_names:
        return Fields(line, _merged(pairs, canonical))
    names = _merged(pairs, str)
    entries: dict[str, tuple[Word, Node]] = {}
    for name, entry in names.items():
        entries.setdefault(canonical(name), entry)
    return Fields(line, entries, names)


def _merged(
    pairs: list[tuple[Node, Node]], filed: Callable[[str], str]
) -> dict[str, tuple[Word, Node]]:
    entries: dict[str, tuple[Word, Node]] = {}
    for key, value in pairs:
        if not isinstance(key, Word):
            raise at_line(key.line, "a key must be a word, not a list or a mapping")
        name = filed(key.text)
        if name in entries:
            first = entries[name][0].line
            raise at_line(key.line, f"duplicate key {quoted(key.text)}, first on line {first}")
        entries[name] = (key, value)
    if "<<" in entries:
        key, value = entries.pop("<<")
        for source in value.nodes() if isinstance(value, Items) else [value]:
            if not isinstance(source, Fields):
                raise at_line(key.line, "<< merges mappings only, as in `<<: *tank`")
            for entry in source.as_typed():
                entries.setdefault(filed(entry[0].text), entry)
    return entries
