"""The signals of a network, and the wires that make each input a combination of others."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from netcert.errors import InputError
from netcert.formats.messages import at_line, listed, quoted
from netcert.formats.wiring.language import outages
from netcert.formats.wiring.language.arithmetic import Combination, applied, as_combination
from netcert.formats.wiring.language.expressions import wire
from netcert.formats.wiring.language.scope import Scope, nearest
from netcert.formats.wiring.subsystems import Subsystems
from netcert.formats.yaml.document import Node, Word


@dataclass(frozen=True)
class Sum:
    """What an input of a subsystem, or an output of the network, is set to."""

    line: int  # 0 until it is set
    terms: Combination


@dataclass
class Wires:
    """Ports are named `subsystem.port`, and map to the position of their subsystem."""

    subsystems: Subsystems
    external: dict[str, int]  # the network's inputs, with their lines
    inputs: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, int] = field(default_factory=dict)
    wired: dict[str, Sum] = field(default_factory=dict)
    results: dict[str, Sum] = field(default_factory=dict)  # the network's outputs

    def __post_init__(self) -> None:
        sides = self.inputs, self.outputs
        for position, part in enumerate(self.subsystems.parts):
            for ports, names in zip(sides, self._ports(position), strict=True):
                for name in (f"{part.name}.{each}" for each in names):
                    if ports.setdefault(name, position) != position or name in self.external:
                        line = self.subsystems.lines[position]
                        raise at_line(line, f"two signals are named {quoted(name)}")

    def declare_output(self, item: Node, scope: Scope) -> None:
        """Names come first, so that a wire or an output may read one that stands below it."""
        self.results[wire(_text(item), True).target(scope)] = Sum(0, {})

    def add_output(self, item: Node, scope: Scope) -> None:
        self._add(item, scope, self.results)

    def add_wire(self, item: Node, scope: Scope) -> None:
        self._add(item, scope, self.wired)

    def require_complete(self) -> None:
        """An outage may take an input's only wire, and then leaves it idle."""
        loose = [name for name in self.inputs if name not in self.wired]
        if outages.is_any_out():
            lines = self.subsystems.lines
            self.wired |= {name: Sum(lines[self.inputs[name]], {}) for name in loose}
        elif loose:
            raise at_line(
                self.subsystems.lines[self.inputs[loose[0]]],
                f"no wire sets the input{'s' * (len(loose) > 1)} {listed(loose)}. "
                f"To leave one idle, add the wire `{loose[0]} = 0`",
            )

    def _add(self, item: Node, scope: Scope, sums: dict[str, Sum]) -> None:
        is_output = sums is self.results
        parsed = wire(_text(item), is_output)
        target = parsed.target(scope)
        if not is_output and target not in self.inputs:
            raise self._unknown(target, scope, is_target=True)
        for name in parsed.bare_names:
            is_number = name == "pi" or scope.get(name) is not None
            if is_number and name in self.external:
                raise InputError(f"{name} is both an input and a number; rename one")
            if not (is_number or self._is_readable(name, is_output)):
                raise self._unknown(name, scope)
        terms = as_combination(parsed.value(scope))
        for name in terms:
            if not self._is_readable(name, is_output):
                raise self._unknown(name, scope)
        if is_output and target in terms and not self._is_port(target):
            raise InputError(f"the output {target} reads itself, and no signal has that name")
        if target not in sums or not sums[target].line:
            sums[target] = Sum(item.line, {})
        elif parsed.sign == "=":
            raise InputError(f"{target} is set on line {sums[target].line} already; add with +=")
        applied("-" if parsed.sign == "-=" else "+", sums[target].terms, terms)

    def _is_port(self, name: str) -> bool:
        return name in self.outputs or name in self.external or name in self.inputs

    def _is_readable(self, name: str, is_output: bool) -> bool:
        if name in self.outputs or name in self.external:
            return True
        return is_output if name in self.inputs else name in self.results

    def _ports(self, position: int) -> Iterator[tuple[str, ...]]:
        """The names of a subsystem's inputs, and then of its outputs."""
        found = self.subsystems.definitions[position]
        _, inputs, outputs = found.block.sizes
        for names, letter, count in ((found.inputs, "u", inputs), (found.outputs, "y", outputs)):
            numbered = (f"{letter}[{k + 1}]" for k in range(count))
            yield names or ((letter,) if count == 1 else tuple(numbered))

    def _unknown(self, name: str, scope: Scope, is_target: bool = False) -> InputError:
        positions, kind = self.subsystems.positions, "input" if is_target else "output"
        if is_target and (name in self.outputs or name in self.external):
            return InputError(f"{name} is not a subsystem's input, so no wire can set it")
        if name in self.inputs:
            return InputError(f"{name} is an input, but a wire reads outputs and external inputs")
        owner, dot, port = name.rpartition(".")
        if not dot or "[" in owner.rpartition("]")[2]:
            owner, port = name, ""
        if owner in positions:
            ports = list(self._ports(positions[owner]))[not is_target]
            if not port:
                choices = listed(f"{name}.{each}" for each in ports) or "none"
                return InputError(f"{name} is a subsystem; name one of its {kind}s: {choices}")
            return InputError(f"{owner} has no {kind} {quoted(port)}. {nearest(port, ports)}")
        if port:
            return InputError(f"no subsystem is named {quoted(owner)}. {nearest(owner, positions)}")
        if is_target:
            return InputError(
                f"no subsystem has the input {quoted(name)}. {nearest(name, self.inputs)}"
            )
        known = [*scope.variables, *scope.parameters, *self.external, *self.results]
        return InputError(
            f"{quoted(name)} is no parameter or external input. {nearest(name, known)}"
        )


def _text(item: Node) -> str:
    if not isinstance(item, Word) or item.is_null:
        raise InputError("expected a line such as `- tank.inflow = 2 * pump.flow`, with no colon")
    return item.text
