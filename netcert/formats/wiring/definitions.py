"""One block from its keys: matrices, a transfer function, or M and K; its ports and its delay."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netcert.errors import InputError
from netcert.formats import network
from netcert.formats.blocks import factors, mechanical, transfer
from netcert.formats.blocks.block import Block, dense
from netcert.formats.blocks.delay import delayed
from netcert.formats.messages import about, at_line, listed, quoted
from netcert.formats.request import MATRICES
from netcert.formats.sparse import require_filled
from netcert.formats.wiring.language.expressions import template
from netcert.formats.wiring.language.loops import Loops
from netcert.formats.wiring.language.matrices import Matrices, scalar
from netcert.formats.wiring.language.scope import Scope
from netcert.formats.yaml.document import Fields, Items, Node, Word
from netcert.formats.yaml.fields import given, matrices_in, shapes_of
from netcert.formats.yaml.keys import FORM_KEYS, SECOND_ORDER_KEYS
from netcert.formats.yaml.values import text_of

# Each form has keys that mark it, and others that it may have. The last two are static gains.
_FORMS = {
    "matrices": (("A",), MATRICES),
    "second order": (("M", "K", "damping", "Cv"), ("B", "C", "D")),
    "polynomials": (("num", "den"), ("gain",)),
    "roots": (("zeros", "poles"), ("gain",)),
    "sections": (("sections",), ("gain",)),
    "gain": (("gain",), ()),
    "feedthrough": (("D",), MATRICES),
}


@dataclass(frozen=True, eq=False)
class Definition:
    block: Block
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    has_own_states: bool  # false where netcert chose the states, so that the user cannot name them


@dataclass(frozen=True)
class Reader:
    """What the blocks of one file have in common."""

    matrices: Matrices
    loops: Loops
    dt: float | None

    def definition(self, fields: Fields, scope: Scope) -> Definition:
        form = _form(fields)
        with shapes_of(fields):
            block = self._block(form, fields, scope)
        late = self._delayed(block, fields, scope)
        _, inputs, outputs = block.sizes
        return Definition(
            late,
            self._ports(fields, "inputs", inputs, scope),
            self._ports(fields, "outputs", outputs, scope),
            has_own_states=form in ("matrices", "second order") and late is block,
        )

    def matrices_in(self, fields: Fields, keys: tuple[str, ...], scope: Scope) -> dict[str, Any]:
        return matrices_in(fields, keys, lambda node: self.matrices.value(node, scope))

    def _block(self, form: str, fields: Fields, scope: Scope) -> Block:
        if form in ("polynomials", "roots", "sections"):
            return transfer.realised(self._table(form, fields, scope))
        keys = (*MATRICES, *SECOND_ORDER_KEYS, "gain")
        found = self.matrices_in(fields, keys, scope)
        require_filled(found.values())
        if form == "second order":
            if self.dt:
                raise InputError("a second-order block is in continuous time, but there is a dt")
            if "D" in found and "damping" not in found:
                raise InputError(
                    "in a second-order model D is the feedthrough. Write the damping matrix as "
                    "`damping`, or add `damping: 0`"
                )
            return mechanical.realised(found)
        if form == "gain":
            found = {"D": network.fitted("gain", found["gain"], None, None, "")}
        elif form == "feedthrough" and set(found) == {"D"} and found["D"].ndim == 1:
            found["D"] = found["D"].reshape(_static_shape(fields, found["D"].size))
        part = network.subsystem("", found)
        return Block.of(part.matrices, part.sizes)

    def _table(self, form: str, fields: Fields, scope: Scope) -> factors.Table:
        gain = self.matrices_in(fields, ("gain",), scope).get("gain", np.array(1.0))
        gain = dense(gain).tolist()
        if form == "roots":
            roots = matrices_in(
                fields, ("zeros", "poles"), lambda n: self.matrices.lists(n, scope, True)
            )
            return factors.of_roots(roots.get("zeros", []), roots.get("poles", []), gain)
        if form == "sections":
            sections = matrices_in(fields, ("sections",), lambda n: self._sections(n, scope))
            return factors.of_sections(sections["sections"], gain)
        table, factor = factors.of_polynomials(*self._ratio(fields, scope)), factors.gain_of(gain)
        return [[replace(each, gain=factor) for each in row] for row in table]

    def _ratio(self, fields: Fields, scope: Scope) -> tuple[Any, Any]:
        found = matrices_in(fields, ("num", "den"), lambda node: self.matrices.lists(node, scope))
        for key in ("num", "den"):
            if key not in found:
                raise InputError(f"{key} is missing; write `{key}: [1]` if there is none")
        return found["num"], found["den"]

    def _sections(self, node: Node, scope: Scope) -> Any:
        if not isinstance(node, Items) or node.words() is not None:
            rows = self.matrices.value(node, scope)
            return np.atleast_2d(dense(rows))
        sections = []
        for each in node.nodes():
            if isinstance(each, Fields):
                each.require_known(("num", "den"))
                sections.append(self._ratio(each, scope))
            else:
                sections.append(self.matrices.lists(each, scope))
        return sections

    def _delayed(self, block: Block, fields: Fields, scope: Scope) -> Block:
        found = matrices_in(fields, ("delay", "pade"), lambda node: scalar(node, scope))
        if not found:
            return block
        if "delay" not in found:
            raise InputError("pade is the order of a delay's approximant, but there is no delay")
        with about("delay", fields.entries["delay"][0].line):
            return delayed(block, found["delay"], found.get("pade"), self.dt)

    def _ports(self, fields: Fields, key: str, count: int, scope: Scope) -> tuple[str, ...] | None:
        node = given(fields, key)
        if node is None:
            return None
        self.loops.count({key: node}, scope)
        names = self.names(node, key, scope)
        if len(names) != count:
            raise at_line(node.line, f"{key} names {len(names)}, but the block has {count}")
        return tuple(names)

    def names(self, node: Node | None, key: str, scope: Scope) -> dict[str, int]:
        """A list of new names, with the line of each."""
        lines: dict[str, int] = {}

        def add(item: Node, scope: Scope) -> None:
            name = template(text_of(item), True)(scope)
            if "=" in name:
                raise InputError(f"{quoted(name)} is no name. Wires need `subsystems` to connect")
            if name in lines:
                raise InputError(f"duplicate name {quoted(name)}, first on line {lines[name]}")
            lines[name] = item.line

        self.loops.run(node, key, scope, add)
        return lines


def _form(fields: Fields) -> str:
    for key in (*FORM_KEYS, "delay", "pade"):
        if isinstance(node := fields.get(key), Word) and not node.text and not node.is_quoted:
            raise at_line(node.line, f"{key}: the value is missing; give one, or remove the key")
    present = [key for key in FORM_KEYS if given(fields, key)]
    for form, (marks, others) in _FORMS.items():
        if found := [key for key in present if key in marks]:
            if stray := [key for key in present if key not in (*marks, *others)]:
                raise InputError(
                    f"{listed(stray)} cannot stand beside {listed(found)}; choose one form"
                )
            return form
    raise InputError(
        "the dynamics are missing. Give A, or num and den, or zeros, poles and gain, or sections, "
        "or M and K; or D alone for a static gain"
    )


def _static_shape(fields: Fields, size: int) -> tuple[int, ...]:
    """A flat D is a row or a column if the names of the ports leave no doubt."""
    for key, shape in (("outputs", (1, size)), ("inputs", (size, 1))):
        if isinstance(node := fields.get(key), Items) and len(node.words() or ()) == 1:
            return shape
    return (size,)
