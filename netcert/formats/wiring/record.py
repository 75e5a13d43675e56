"""How commands learn of a model's wires, parameters and references.

A `System` holds matrices alone, and standard input cannot be read twice. So whoever wants more
asks for it around the call that reads the model.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

wanted: ContextVar[dict[str, Any] | None] = ContextVar("wiring", default=None)
# The value of each name that --set takes.
settable: ContextVar[dict[str, Any] | None] = ContextVar("settable", default=None)
# The path of each file that the model refers to.
referenced: ContextVar[dict[str, Any] | None] = ContextVar("referenced", default=None)


@contextmanager
def recorded(what: ContextVar[dict[str, Any] | None] = wanted) -> Iterator[dict[str, Any]]:
    """A dictionary that is filled if a model that has any such thing is read meanwhile."""
    found: dict[str, Any] = {}
    token = what.set(found)
    try:
        yield found
    finally:
        what.reset(token)
