"""The names that arithmetic may use, and the text that a value has inside a name."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from netcert.errors import InputError
from netcert.formats.messages import quoted, suggestion

Cell: TypeAlias = float | str  # what a loop variable holds
NAME = r"[^\W\d]\w*"

# Above this, doubles no longer tell whole numbers apart.
LARGEST_WHOLE = 2**53
MOST_COMPARED = 2000


@dataclass(frozen=True, slots=True)
class Scope:
    parameters: Mapping[str, float]
    variables: Mapping[str, Cell] = field(default_factory=dict)
    row: str = ""  # the place in a table from which the innermost variables come

    def get(self, name: str) -> Cell | None:
        return self.variables[name] if name in self.variables else self.parameters.get(name)

    def where(self) -> str:
        """The loop variables, to follow the name of a part in a message."""
        values = [
            f"{name} = {quoted(value) if isinstance(value, str) else f'{value:.15g}'}"
            for name, value in self.variables.items()
        ]
        return f" ({', '.join(values)}{self.row and f', from {self.row}'})" if values else ""


def require_free(name: str, kind: str) -> None:
    if not re.fullmatch(NAME, name) or name == "pi":
        raise InputError(
            f"{quoted(name)} cannot be the name of a {kind}. Use letters, digits and _, begin "
            "with a letter, and leave pi as it is"
        )


def composed(text: str) -> str:
    """Editors differ in whether an accent is a character of its own."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def whole(value: float, what: str) -> int:
    if not (value.is_integer() and abs(value) <= LARGEST_WHOLE):
        raise InputError(f"{what} must be a whole number of at most 15 digits, not {value!r}")
    return int(value)


def label(value: Cell) -> str:
    return value if isinstance(value, str) else str(whole(value, "an index"))


def nearest(name: str, known: Collection[str]) -> str:
    """As `suggestion`, but quick among many names, and car[50] is the nearest to car[51]."""
    stem, bracket, rest = name.partition("[")
    families: dict[str, list[str]] = {}
    for each in known:
        families.setdefault(each.partition("[")[0], []).append(each)
    stems = list(families)[:MOST_COMPARED]
    close = [stem] if stem in families else difflib.get_close_matches(stem[:99], stems, n=1)
    if not (close and bracket):
        return suggestion(name, list(known)[:MOST_COMPARED])
    wanted = _indices(rest)
    indices = {each: _indices(each[len(close[0]) :]) for each in families[close[0]]}
    alike = [each for each in indices if len(indices[each]) == len(wanted)]
    if not (wanted and alike):
        return suggestion(close[0] + bracket + rest, families[close[0]][:MOST_COMPARED])

    def distance(each: str) -> int:
        return sum(abs(a - b) for a, b in zip(wanted, indices[each], strict=True))

    return f"Did you mean {min(alike, key=distance)!r}?"


def _indices(text: str) -> list[int]:
    return list(map(int, re.findall(r"(?<!\w)-?\d{1,18}(?!\w)", text)))
