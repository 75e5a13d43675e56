"""Errors that gather their place on the way out: `file:line: part: cause`."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from netcert.errors import InputError

LONGEST_QUOTE = 40
LONGEST_LIST = 12


class _LineError(InputError):
    """Knows its line, but not yet its file."""

    line: int


class _FileError(InputError):
    """Names its file already."""


def at_line(line: int, message: str) -> InputError:
    error = _LineError(message)
    error.line = line
    return error


@contextmanager
def about(part: str, line: int) -> Iterator[None]:
    """Say which part of a text file errors concern. A more exact line is kept."""
    try:
        yield
    except InputError as error:
        raise at_line(getattr(error, "line", line), f"{part}: {error}") from None


@contextmanager
def in_file(source: object) -> Iterator[None]:
    """Name the file in errors, and treat a failure to read it as bad input."""
    try:
        yield
    except _FileError:
        raise
    except _LineError as error:
        raise _FileError(f"{source}:{error.line}: {error}") from None
    except InputError as error:
        raise _FileError(f"{source}: {error}") from None
    except FileNotFoundError:
        raise _FileError(f"{source}: no such file") from None
    except OSError as error:
        raise _FileError(f"{source}: cannot read: {error.strerror or error}") from None
    except MemoryError:
        raise _FileError(f"{source}: there is not enough memory to read this file") from None


def quoted(text: str) -> str:
    """Text from a file, short and with control characters spelled out."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - LONGEST_LIST} more" if len(names) > LONGEST_LIST else ""
    return ", ".join(names[:LONGEST_LIST]) + more


def dimensions(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known word or, if none is near, with all of them."""
    spelling = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(word.lower()[:LONGEST_QUOTE], spelling, n=1)
    if nearest:
        return f"Did you mean {spelling[nearest[0]]!r}?"
    return f"The choices are: {listed(spelling.values()) or 'none'}"
