"""The types of a file, the subsystems made from them, and the edges between their states."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from netcert.errors import InputError
from netcert.formats import network
from netcert.formats.messages import about, at_line, quoted, suggestion
from netcert.formats.sparse import nonzeros
from netcert.formats.wiring.definitions import Definition, Reader
from netcert.formats.wiring.language.expressions import names_in, template
from netcert.formats.wiring.language.matrices import scalar
from netcert.formats.wiring.language.parameters import Parameters, declared
from netcert.formats.wiring.language.scope import Scope, composed, nearest
from netcert.formats.yaml.document import Fields, Node, words_under
from netcert.formats.yaml.fields import given, shapes_of
from netcert.formats.yaml.keys import BLOCK_KEYS
from netcert.formats.yaml.values import text_of

MOST_ENTRIES = 20_000_000
ENTRIES_PER_PORT = 10  # a port has a name and an equation, which cost about as much as these


@dataclass(frozen=True)
class Type:
    fields: Fields
    parameters: Parameters


def types_of(node: Node | None) -> dict[str, Type]:
    if node is None:
        return {}
    example = "a mapping such as `tank: {inputs: [flow], outputs: [level], num: [1], den: [2, 1]}`"
    if not isinstance(node, Fields):
        raise at_line(node.line, f"types must be {example}")
    types = {}
    for key, fields in node.as_typed():
        with about(f"type {key.text}", key.line):
            if not isinstance(fields, Fields):
                raise InputError(f"expected {example}")
            fields.require_known(("parameters", *BLOCK_KEYS))
            types[composed(key.text)] = Type(fields, Parameters.of(given(fields, "parameters")))
    return types


@dataclass
class Subsystems:
    """Gathers subsystems and edges. Those that are alike share one definition."""

    reader: Reader
    types: Mapping[str, Type]
    overrides: Mapping[str, Mapping[str, float]]  # by type
    parts: list[network.Subsystem] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    edges: list[network.Edge] = field(default_factory=list)
    used_types: set[str] = field(default_factory=set)
    is_named: bool = False
    _made: dict[Any, tuple[Definition, int]] = field(default_factory=dict)
    _mentioned: dict[Fields, list[str]] = field(default_factory=dict)
    _edge_lines: dict[tuple[int, int], int] = field(default_factory=dict)
    _entries: int = 0
    _largest: int = 0

    def add(self, entry: Node, scope: Scope) -> None:
        if not isinstance(entry, Fields):
            raise InputError("expected an entry such as `- {name: tank, type: vessel}`")
        node = entry.get("name")
        name = template(text_of(node), True)(scope) if node else str(len(self.parts) + 1)
        if name in self.positions:
            first = self.lines[self.positions[name]]
            raise InputError(f"duplicate subsystem {quoted(name)}, first on line {first}")
        with about(name, entry.line):
            definition, entries = (self._typed if entry.get("type") else self._inline)(entry, scope)
        self._charge(entries)
        self.is_named |= bool(node)
        self.positions[name] = len(self.parts)
        self.parts.append(network.Subsystem(name, vars(definition.block), definition.block.sizes))
        self.definitions.append(definition)
        self.lines.append(entry.line)

    def add_edge(self, entry: Node, scope: Scope) -> None:
        if not isinstance(entry, Fields):
            raise InputError("expected an entry such as `- {from: pump, to: tank, A: [[1]]}`")
        entry.require_known(("from", "to", *network.EDGE_MATRICES))
        ends = source, target = self._end(entry, "from", scope), self._end(entry, "to", scope)
        label = f"{self.parts[source].name} -> {self.parts[target].name}"
        if ends in self._edge_lines:
            raise InputError(f"duplicate edge {label}, first on line {self._edge_lines[ends]}")
        self._edge_lines[ends] = entry.line
        with about(label, entry.line), shapes_of(entry):
            matrices = self.reader.matrices_in(entry, network.EDGE_MATRICES, scope)
            self.edges.append(network.edge(self.parts, source, target, matrices))
        self._charge(sum(each.size for each in matrices.values()))

    def _end(self, entry: Fields, key: str, scope: Scope) -> int:
        if (node := entry.get(key)) is None:
            raise InputError(f"`{key}` is missing")
        name = template(text_of(node), False)(scope)
        if name not in self.positions:
            raise InputError(
                f"no subsystem is named {quoted(name)}. {nearest(name, self.positions)}"
            )
        if not self.definitions[self.positions[name]].has_own_states:
            raise InputError(
                f"an edge joins states, but the file gives none for {name}; use a wire"
            )
        return self.positions[name]

    def _typed(self, entry: Fields, scope: Scope) -> tuple[Definition, int]:
        if entry not in self._mentioned:
            if stray := [key for key in BLOCK_KEYS if entry.get(key)]:
                raise InputError(
                    f"{stray[0]} belongs in the type. To vary it, use a parameter there"
                )
            entry.require_known(("name", "type", "parameters"))
            self._mentioned[entry] = []
        name = text_of(entry.entries["type"][1])
        name = name if name in self.types else template(name, False)(scope)
        if name not in self.types:
            raise InputError(f"there is no type {quoted(name)}. {suggestion(name, self.types)}")
        self.used_types.add(name)
        kind, own = self.types[name], dict(self.overrides.get(name, {}))
        for key, word in declared(given(entry, "parameters")).items():
            if key not in kind.parameters.defaults:
                hint = suggestion(key, kind.parameters.defaults)
                raise at_line(word.line, f"the type {name} has no parameter {quoted(key)}. {hint}")
            with about(f"parameter {key}", word.line):
                own[key] = scalar(word, scope)
        if (alike := (name, *own.items())) not in self._made:
            values = kind.parameters.values(own, scope.parameters)
            with about(f"type {name}", kind.fields.line):
                inner = Scope(ChainMap(values, scope.parameters))  # type: ignore[arg-type]
                self._made[alike] = self._defined(kind.fields, inner)
        return self._made[alike]

    def _inline(self, entry: Fields, scope: Scope) -> tuple[Definition, int]:
        if entry not in self._mentioned:
            if entry.get("parameters"):
                raise InputError("parameters are those of a type, but there is no `type`")
            entry.require_known(("name", "type", *BLOCK_KEYS))
            words = words_under(entry.without(("name",)))
            self._mentioned[entry] = list({name for word in words for name in names_in(word)})
        alike = (entry, *map(scope.variables.get, self._mentioned[entry]))
        if alike not in self._made:
            self._made[alike] = self._defined(entry, scope)
        return self._made[alike]

    def _defined(self, fields: Fields, scope: Scope) -> tuple[Definition, int]:
        definition = self.reader.definition(fields, scope)
        states, inputs, outputs = definition.block.sizes
        entries = sum(map(nonzeros, vars(definition.block).values()))
        return definition, entries + states + ENTRIES_PER_PORT * (inputs + outputs)

    def _charge(self, entries: int) -> None:
        """The largest block is free, since a file of its size has been read for it."""
        self._entries, self._largest = self._entries + entries, max(self._largest, entries)
        if self._entries - self._largest > MOST_ENTRIES:
            raise InputError(
                f"the subsystems hold more than the limit of {MOST_ENTRIES:,} entries; build a "
                "model of this size in Python, and save it as NPZ"
            )
