"""The parameters of a family, declared once for Python, the command line and benchmark files."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from netcert.errors import InputError

_KINDS: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    Path: ((str, os.PathLike), "a file name"),
}


@dataclass(frozen=True)
class Parameter:
    """A value of type `kind` that is at least `least`, more than `above` and less than `below`."""

    name: str
    kind: type
    default: Any
    help: str
    least: float = -math.inf
    above: float = -math.inf
    below: float = math.inf
    required: bool = False

    def checked(self, value: Any) -> Any:
        """The value as `kind`, or the default for None."""
        if value is None:
            if self.required:
                raise InputError(f"{self.name} is missing: {self.help}")
            return self.default
        accepted, words = _KINDS[self.kind]
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.kind is bool):
            raise InputError(f"{self.name} is {value!r}, but it must be {words}")
        if self.kind in (int, float) and (need := self._unmet_limit(value)):
            raise InputError(f"{self.name} is {value}, but it must be {need}")
        return self.kind(value)

    def _unmet_limit(self, value: float) -> str | None:
        if not -math.inf < value < math.inf:
            return "finite"
        if value < self.least:
            return f"at least {self.least:g}"
        if value <= self.above:
            return f"more than {self.above:g}"
        return f"less than {self.below:g}" if value >= self.below else None


def positive(name: str, default: float, help: str) -> Parameter:
    return Parameter(name, float, default, help, above=0)


def count(name: str, default: int | None, help: str, least: int = 1) -> Parameter:
    return Parameter(name, int, default, help, least=least, below=1e7)
