"""Variables that the model does not use, but that could belong to it by their name and shape.

Left out in silence, one of them would make a proof about another model. It stops the run where it
all but surely belongs, and gets a note where the name has other common meanings: an E1 may shape an
uncertainty, and a `mass_matrix` may be in A already.
"""

import logging
import math
import re
from dataclasses import dataclass
from typing import Any

import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.messages import listed
from netcert.formats.request import Request
from netcert.formats.sparse import nonzeros
from netcert.formats.variables import Variables, field_of, letter_of, scope_of, twin_of
from netcert.formats.variables.blocks import BLOCK
from netcert.formats.variables.naming import LOST_DELAYS, with_shapes
from netcert.model import System

log = logging.getLogger(__name__)

_MASS = re.compile(r"M(\d*|_\w*|mat|matrix)|m|(?i:mass\w*)")
_CONSTRAINT = re.compile(r"[GJ]_?")
_DELAY = re.compile(r"(?i)\w*delays?")
_SAMPLE_TIME = re.compile(r"(?i)dt|t_?s|t_?samp\w*|sampl\w*(time|period)")


def could_be_mass(name: str) -> bool:
    return letter_of(name) == "E" or bool(_MASS.fullmatch(field_of(name)))


def could_belong(name: str) -> bool:
    patterns = (_MASS, _CONSTRAINT, _DELAY, _SAMPLE_TIME)
    return bool(letter_of(name)) or any(each.fullmatch(name) for each in patterns)


def review(system: System, variables: Variables, names: dict[str, str], request: Request) -> None:
    """Refuse or announce each leftover. A part that `--map` names, even as empty, is settled."""
    if not system.states:
        return
    leftovers = _Leftovers(system, variables, names, request)
    leftovers.switches()
    checks = {
        "G": leftovers.constraint,
        "E": leftovers.mass,
        "A": leftovers.dynamics,
        "D": leftovers.feedthrough,
        "dt": leftovers.sample_time,
    }
    for key, check in checks.items():
        if key not in request.map:
            check()
    leftovers.other_blocks()
    leftovers.delays()


@dataclass(frozen=True)
class _Leftovers:
    system: System
    variables: Variables
    names: dict[str, str]
    request: Request

    def unused(self, pattern: re.Pattern[str] | None = None) -> list[str]:
        """The unused variables, but for those of a struct that has an A of its own."""
        used, own = set(self.names.values()), scope_of(self.names["A"])
        foreign = {scope_of(name) for name in self.variables if field_of(name) in ("A", "A_")}
        return [
            name
            for name, variable in self.variables.items()
            if variable.read
            and name not in used
            and scope_of(name) not in foreign - {own}
            and (pattern is None or pattern.fullmatch(field_of(name)))
        ]

    def unclaimed(self, key: str) -> list[str]:
        """Those named like a matrix, but for an Er that has its own Ar."""
        others = set(self.variables) - {self.names["A"]}
        return [n for n in self.unused() if letter_of(n) == key and twin_of(n, "A") not in others]

    def masses(self) -> list[str]:
        found = [*([] if "E" in self.names else self.unclaimed("E")), *self.unused(_MASS)]
        found = [name for name in found if self.variables[name].side == self.system.states]
        return [name for name in found if not self.variables[name].holds(_is_identity)]

    def switches(self) -> None:
        """M-M.E.S.S. says in `haveE` whether E counts, and in `haveUV` that UV' adds to A."""
        scope = scope_of(self.names["A"])
        have_E, have_UV = (self.variables.get(scope + key) for key in ("haveE", "haveUV"))
        is_off = have_E and have_E.holds(lambda value: not nonzeros(value))
        if is_off and "E" in self.names and "E" not in self.request.map:
            E = self.names["E"]
            if not self.variables[E].holds(_is_identity):
                raise InputError(
                    f"{scope}haveE is 0, which says that {E} is not in use. To ignore it, use "
                    f"--map E=; if it is the mass matrix, use --map E={E}"
                )
        if have_UV and have_UV.holds(nonzeros):
            raise InputError(
                f"{scope}haveUV is set, so the model's matrix is {self.names['A']} + U*V'. "
                "Save that sum as A, and leave haveUV out of the file"
            )

    def mass(self) -> None:
        if not (found := self.masses()):
            return
        shown, choice = with_shapes(self.variables, found), _only(found)
        if "E" in self.names:
            log.warning(
                "ignoring %s: %s is read as the mass matrix. If %s is damping and %s "
                "stiffness, use --map M=%s,K=%s",
                *(shown, self.names["E"], self.names["E"], self.names["A"]),
                *(choice, self.names["A"]),
            )
        elif "E" in map(field_of, found):
            raise InputError(
                f"there is no E, but {shown}. If that is the E of E x' = A x + B w, use "
                f"--map E={choice}; to ignore it, use --map E="
            )
        else:
            log.warning(
                "ignoring %s. If that is the E of the first-order model E x' = A x + B w, use "
                "--map E=%s",
                *(shown, choice),
            )

    def constraint(self) -> None:
        """Only a sparse G beside a mass matrix marks a flow. Any other is as often an input."""
        for name in self.unused(_CONSTRAINT):
            variable = self.variables[name]
            short, long = sorted(variable.shape) if len(variable.shape) == 2 else (0, 0)
            if not (0 < short < long == self.system.states and variable.holds(nonzeros)):
                continue
            masses = [] if "E" in self.names or "E" in self.request.map else self.masses()
            both = f"G={name}" + (f",E={_only(masses)}" if masses else "")
            advice = (
                f"If it is the constraint of E x' = A x + G p + B w, G' x = 0, use --map {both}; "
                "to ignore it, use --map G="
            )
            shown = with_shapes(self.variables, [name])
            if ("E" in self.names or masses) and sp.issparse(variable.value):
                raise InputError(f"{shown} may be part of the model. {advice}")
            log.warning("ignoring %s. %s", shown, advice)

    def dynamics(self) -> None:
        alike = [name for name in self.unused() if letter_of(name) == "A"]
        if found := [name for name in alike if self.variables[name].side >= self.system.states]:
            is_sampled = self.system.dt and self.request.dt is None
            log.warning(
                "reading %s%s, and ignoring %s. To choose, use --map A=NAME",
                self.names["A"],
                " in discrete time (--dt 0 makes it continuous)" if is_sampled else "",
                with_shapes(self.variables, found),
            )

    def other_blocks(self) -> None:
        if BLOCK.fullmatch(field_of(self.names["A"])) and self.names["A"][-2:].isdigit():
            found = [name for name in self.unused(BLOCK) if letter_of(name) == "A"]
            if found:
                log.warning("%s is read as all of A, without %s", self.names["A"], listed(found))

    def feedthrough(self) -> None:
        """A D12 joins C1 to B2, so it is not the model's while either of those is unused."""
        shape, unused = self.system.D.shape, set(map(field_of, self.unused()))
        if "D" not in self.names and self.request.needs_ports:
            found = [name for name in self.unclaimed("D") if self.variables[name].shape == shape]
            found = [name for name in found if not {f"C{name[-2:-1]}", f"B{name[-1]}"} & unused]
            if found := [name for name in found if self.variables[name].holds(nonzeros)]:
                log.warning(
                    "D is taken as zero; if %s is the feedthrough, use --map D=%s",
                    *(with_shapes(self.variables, found), _only(found)),
                )

    def sample_time(self) -> None:
        if "dt" not in self.names and self.request.dt is None:
            found = self.unused(_SAMPLE_TIME)
            found = [name for name in found if math.prod(self.variables[name].shape) == 1]
            if found := [name for name in found if self.variables[name].holds(nonzeros)]:
                log.warning(
                    "the model is read in continuous time; if %s is its sample time, use "
                    "--map dt=%s",
                    *(listed(found), _only(found)),
                )

    def delays(self) -> None:
        if found := [name for name in self.unused(_DELAY) if self.variables[name].holds(nonzeros)]:
            log.warning("ignoring %s. %s", listed(found), LOST_DELAYS)


def _only(names: list[str]) -> str:
    return names[0] if len(names) == 1 else "NAME"


def _is_identity(matrix: Any) -> bool:
    return nonzeros(matrix) == matrix.shape[0] and bool((matrix.diagonal() == 1).all())
