"""The named arrays of a file, and what their names suggest. A struct's field is `struct.field`."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netcert.errors import InputError
from netcert.formats.messages import quoted, suggestion
from netcert.formats.npz.archive import as_texts
from netcert.formats.request import Request
from netcert.model import System
from netcert.model.channels import distinct_names

log = logging.getLogger(__name__)

# Names built on the letter of a matrix: A1, A_full, Ad, Amat; a_mat; sysA, plant_A; plant_a.
_LETTER_IN_NAME = re.compile(
    r"([A-E])(?:\d*|_\w*|[a-z]{1,2}|mat|matrix|full|sys|red)|([a-e])(?:\d*|_\w*)"
    r"|\w*[a-z\d_]([A-E])_?|\w+_([a-e])"
)


@dataclass(frozen=True)
class Variable:
    """An array that is read when first needed, so that unrelated ones cost nothing."""

    read: Callable[[], Any] | None
    kind: str = ""  # what the variable is, if it is no matrix: "a cell array"
    declared_shape: Callable[[], tuple[int, ...]] | None = None
    texts: Callable[[], list[str]] | None = None  # reads text, or a cell array of it
    model: Callable[[Request], System] | None = None  # reads an object that is a whole model
    is_stray: bool = False  # a file beside a set, and no member of it

    @cached_property
    def value(self) -> Any:
        assert self.read is not None
        return self.read()

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Empty if it cannot be read, which is no error while the model does not need it."""
        try:
            if self.declared_shape:
                return self.declared_shape()
            return tuple(self.value.shape) if self.read else ()
        except InputError:
            return ()

    @property
    def side(self) -> int:
        """The rows of a square matrix, or else 0."""
        return self.shape[0] if len(self.shape) == 2 and self.shape[0] == self.shape[1] else 0

    def holds(self, test: Callable[[Any], object]) -> bool:
        """Whether the variable can be read, and passes a test."""
        try:
            return bool(self.read and self.value.dtype.kind in "biufc" and test(self.value))
        except InputError:
            return False


Variables = Mapping[str, Variable]


def collected(found: Iterable[tuple[str, Variable]]) -> dict[str, Variable]:
    """A name that a file uses twice is an error only if the model needs it."""
    variables: dict[str, Variable] = {}
    for name, variable in found:
        variables[name] = Variable(None, "a duplicate name") if name in variables else variable
    return variables


def value_of(variables: Variables, name: str) -> Any:
    if name not in variables:
        raise InputError(f"there is no variable {quoted(name)}. {suggestion(name, variables)}")
    if variables[name].read is None:
        raise InputError(f"{name} is {variables[name].kind}, not a matrix of numbers")
    return variables[name].value


def texts_in(variables: Variables, name: str) -> list[str]:
    """The texts of a variable, or none if it is absent or holds something else."""
    variable = variables.get(name, Variable(None))
    try:
        if variable.texts:
            return variable.texts()
        is_text = variable.read and variable.value.dtype.kind in "US"
        return as_texts(variable.value, name) if is_text else []
    except InputError:
        return []


def channel_names(variables: Variables, scope: str, inputs: int, outputs: int) -> dict[str, Any]:
    """As arguments for `System`, from netcert's own arrays or a struct of MATLAB's properties."""
    found = {}
    for key, alias, letter, count in (
        ("input_names", "InputName", "u", inputs),
        ("output_names", "OutputName", "y", outputs),
    ):
        name = scope + (key if scope + key in variables else alias)
        texts = texts_in(variables, name)
        is_exact = len(set(texts)) == len(texts) == count and name.endswith(key)
        found[key] = texts if is_exact else distinct_names(texts, count, letter)
        if count and any(texts) and not found[key]:
            log.warning("%s is ignored: it has %d names for %d channels", name, len(texts), count)
    return found


def rows_of_text(codes: np.ndarray) -> list[str]:
    """MATLAB's text: rows of UTF-16 codes, padded with blanks to one length."""
    with np.errstate(invalid="ignore"):
        rows = codes.astype("<u2") if codes.size else np.zeros((1, 0))
    return [row.tobytes().decode("utf-16-le", "replace").rstrip(" \0") for row in rows]


def field_of(name: str) -> str:
    return name.rpartition(".")[2]


def scope_of(name: str) -> str:
    """What stands before the field: nothing, or the name of a struct and a dot."""
    return name[: name.rfind(".") + 1]


def letter_of(name: str) -> str:
    """Which of A to E the name suggests, if any."""
    match = _LETTER_IN_NAME.fullmatch(field_of(name))
    return match[match.lastindex or 0].upper() if match else ""


def twin_of(name: str, key: str) -> str:
    """The name that another matrix of the same model would have: E_ for A_, b_mat for a_mat."""
    match = _LETTER_IN_NAME.fullmatch(field := field_of(name))
    if match is None:
        return ""
    at = match.start(match.lastindex or 0)
    letter = key if field[at].isupper() else key.lower()
    return scope_of(name) + field[:at] + letter + field[at + 1 :]
