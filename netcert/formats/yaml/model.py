"""Models in YAML or JSON: subsystems and edges, or whole matrices. `wiring` reads format 2."""

import logging
import re
import unicodedata
from functools import cache, partial
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.formats import limits, network
from netcert.formats.messages import about, at_line, listed, quoted, suggestion
from netcert.formats.request import CHANNEL_NAMES, MATRICES, Request
from netcert.formats.sparse import note_unfilled
from netcert.formats.wiring.language.loops import file_in, is_loop
from netcert.formats.yaml import keys
from netcert.formats.yaml.document import Fields, Items, Word, canonical, parse
from netcert.formats.yaml.fields import (
    Read,
    given,
    matrices_in,
    partition_in,
    refuse_beside_subsystems,
    sample_time,
    shapes_of,
)
from netcert.formats.yaml.values import Fetch, matrix_of, number_of, text_of, words_of
from netcert.model import System

log = logging.getLogger(__name__)


def system_from_text(text: str, request: Request, fetch: Fetch, folder: Path) -> System:
    """`folder` is where the tables and graph files of its loops are sought."""
    top, computes = _top_level(text, request)
    name = given(top, "name")
    with about("name", top.line):
        title = (name and text_of(name)) or None
    if computes:
        from netcert.formats.wiring.model import parts_of

        if "&" in text:  # an alias costs more here, where its expressions are evaluated each time
            parse(text, limits.in_proportion(limits.MAX_FREELY_ALIASED, len(text)))
        parts = parts_of(top, request, fetch, folder)
    else:
        request.require_nothing_set()
        parts = _plain(top, request, fetch)
    try:
        return System(**parts | matrices_in(top, CHANNEL_NAMES, words_of), name=title)
    except InputError as error:
        culprit = top.get(str(error).split()[0])  # System's messages begin with the key at fault
        raise at_line(culprit.line, str(error)) if culprit else error from None


def _plain(top: Fields, request: Request, fetch: Fetch) -> dict[str, Any]:
    dt = sample_time(top, request, number_of)
    is_network = any(given(top, key) for key in keys.NETWORK_KEYS)
    read = cache(partial(matrix_of, fetch))  # an alias is read once, however often it is used
    try:
        parts = _network(top, read) if is_network else _whole(top, read)
    except InputError as error:
        if str(error).endswith("evaluate expressions") and not any(map(top.get, CHANNEL_NAMES)):
            error.args = (f"{error} unless the file says `netcert: 2`",)
        raise
    return parts | {"dt": dt}


def referenced_files(text: str) -> list[str]:
    """The names in the `{file: ...}` references of a model, and in its loops."""
    if not re.search(r"(?i)file['\"]?\s*:|for\s[^:]{1,999}\sin\s", text):
        return []
    pending, seen, names = [parse(text, limits.MAX_ALIASED_VALUES)[0]], set(), []
    while pending:
        node = pending.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, Fields):
            pending += [value for _, value in reversed(node.entries.values())]
            names += [file.text] if isinstance(file := node.get("file"), Word) else []
            names += filter(None, (file_in(key.text) for key, _ in node.entries.values()))
        elif isinstance(node, Items) and isinstance(node.content, list):
            pending += reversed(node.content)
    return names


def _top_level(text: str, request: Request) -> tuple[Fields, bool]:
    """The model's keys, and whether they may hold what only format 2 computes."""
    top, lenders = parse(text, limits.MAX_ALIASED_VALUES)
    if not isinstance(top, Fields):
        raise at_line(
            top.line, "expected a model: `subsystems:` with a list, or `A:` with a matrix"
        )
    version = None
    if node := given(top, "netcert"):
        with about("netcert", node.line):
            limits.require_version(version := number_of(node), keys.NEWEST_VERSION)
    top = _renamed(top, request)
    is_mapped = any(request.map.values())
    if version == keys.NEWEST_VERSION:
        # With channel names alone, the file is as netcert writes it, and its names are literal.
        computes = not any(map(top.get, CHANNEL_NAMES)) or _new_key(top, set()) is not None
    else:
        # Format 1 lets a file have any key of its own for anchors, or for --map to pass over.
        spare = set(top.entries) - set(map(canonical, request.map)) if is_mapped else lenders
        computes = (new := _new_key(top, spare)) is not None
        if new and version:
            raise at_line(new.line, f"{quoted(new.text)} needs `netcert: 2`, but the file says 1")
    known = [*keys.FIRST_KEYS, *keys.COMPUTING_KEYS * computes]
    known += CHANNEL_NAMES if computes or version == keys.NEWEST_VERSION else ()
    unknown = set(top.entries) - set(map(canonical, known))
    if is_mapped and (spare := unknown - lenders):
        log.warning("ignoring the keys %s", listed(sorted(top.entries[k][0].text for k in spare)))
        top = top.without(spare)
    top = top.without(unknown & lenders)
    top.require_known(known)
    return top, computes


def _new_key(top: Fields, spare: set[str]) -> Word | None:
    """A key that format 1 would refuse and format 2 computes with."""
    words = set(map(canonical, keys.COMPUTING_KEYS))
    for name, (key, _) in top.entries.items():
        if name in words and name not in spare:
            return key
    for node in map(top.get, keys.NETWORK_KEYS):
        for entry in node.nodes() if isinstance(node, Items) else ():
            if isinstance(entry, Fields):
                for name, (key, _) in entry.entries.items():
                    if name in words or name == "type" or is_loop(entry):
                        return key
    return None


def _renamed(top: Fields, request: Request) -> Fields:
    """Apply --map to the top-level keys."""
    sources = {canonical(key): canonical(name) for key, name in request.map.items()}
    typed = [key.text for key, _ in top.entries.values()]
    for name in request.map.values():
        if name and top.get(name) is None:
            raise InputError(
                f"--map names {quoted(name)}, which is no key here. " + suggestion(name, typed)
            )
    kept = top.without({*sources, *sources.values(), *(["ts"] if "dt" in sources else [])})
    moved = {key: top.entries[name] for key, name in sources.items() if name}
    return Fields(top.line, kept.entries | moved)


def _whole(top: Fields, read: Read) -> dict[str, Any]:
    with shapes_of(top):
        parts = dict(network.subsystem("", matrices_in(top, MATRICES, read)).matrices)
    note_unfilled(parts.values())
    if parts["A"].shape == (0, 0) and set(parts) == {"A", "D"}:
        del parts["A"]
    return parts | partition_in(top)


def _network(top: Fields, read: Read) -> dict[str, Any]:
    refuse_beside_subsystems(top, keys.WHOLE_KEYS)
    entries = _entries(top, "subsystems", "- {name: tank, A: [[-1]]}")
    if not entries:
        raise at_line(top.line, "there are no subsystems")
    parts, positions = _subsystems(entries, read)
    edges = _edges(top, parts, positions, read)
    names = list(positions) if any(entry.get("name") for entry in entries) else None
    return network.stacked(parts, edges, note_unfilled) | {"names": names}


def _entries(top: Fields, key: str, example: str) -> list[Fields]:
    node = given(top, key)
    if node is None:
        return []
    message = f"{key} must be a list of entries such as `{example}`"
    if not isinstance(node, Items):
        raise at_line(node.line, message)
    entries = []
    for entry in node.nodes():
        if not isinstance(entry, Fields):
            raise at_line(entry.line, message)
        entries.append(entry)
    return entries


def _subsystems(
    entries: list[Fields], read: Read
) -> tuple[list[network.Subsystem], dict[str, int]]:
    parts: list[network.Subsystem] = []
    positions: dict[str, int] = {}
    for index, entry in enumerate(entries):
        with about(f"name of subsystem {index + 1}", entry.line):
            name = text_of(node) if (node := entry.get("name")) else str(index + 1)
        if (first := positions.setdefault(name, index)) != index:
            line = entries[first].line
            raise at_line(entry.line, f"duplicate subsystem {quoted(name)}, first on line {line}")
        with about(f"subsystem {name}", entry.line), shapes_of(entry):
            entry.require_known(("name", *MATRICES))
            parts.append(network.subsystem(name, matrices_in(entry, MATRICES, read)))
    return parts, positions


def _edges(
    top: Fields, parts: list[network.Subsystem], positions: dict[str, int], read: Read
) -> list[network.Edge]:
    edges = []
    lines: dict[tuple[int, int], int] = {}
    for entry in _entries(top, "edges", "- {from: pump, to: tank, A: [[1]]}"):
        with about("edge", entry.line):
            entry.require_known(("from", "to", *network.EDGE_MATRICES))
            source, target = (_end(entry, key, positions) for key in ("from", "to"))
        label = f"edge {parts[source].name} -> {parts[target].name}"
        if (source, target) in lines:
            raise at_line(entry.line, f"duplicate {label}, first on line {lines[source, target]}")
        lines[source, target] = entry.line
        with about(label, entry.line), shapes_of(entry):
            matrices = matrices_in(entry, network.EDGE_MATRICES, read)
            edges.append(network.edge(parts, source, target, matrices))
    return edges


def _end(entry: Fields, key: str, positions: dict[str, int]) -> int:
    node = entry.get(key)
    if node is None:
        raise InputError(f"`{key}` is missing")
    name = text_of(node)
    # Editors differ in whether an accent is a character of its own.
    for spelling in (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)):
        if spelling in positions:
            return positions[spelling]
    raise at_line(node.line, f"no subsystem is named {quoted(name)}. {suggestion(name, positions)}")
