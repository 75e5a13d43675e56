"""Models kept as one file for each matrix, such as `A.mtx`, `plant_B.csv` or `rail.C`.

The files of a set have the same name but for the letter of the matrix. Each becomes a variable,
and from there a set is read like any file of named arrays.
"""

import logging
import re
import stat
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.formats.archive import read_npy
from netcert.formats.mat import mat_variables
from netcert.formats.matrix_market import is_matrix_market, read_matrix_market
from netcert.formats.messages import LONGEST_LIST, in_file, listed
from netcert.formats.request import MATRICES, SAMPLE_TIMES, SIZES, Request
from netcert.formats.table import Habits, habits_of, read_table
from netcert.formats.text import read_text
from netcert.formats.variables import Variable, Variables, value_of

log = logging.getLogger(__name__)

MATRIX_SUFFIXES = (".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat", ".mat", ".npy")

_NOT_MATRICES = (*SAMPLE_TIMES, *SIZES)
# Besides the model's own parts: B1, B2 and the like, and M and K, which change what D means.
_LETTERS = ("[A-EMK]", r"[B-D]\d\d?")
_VARIABLE = re.compile("|".join((*_LETTERS, *_NOT_MATRICES)), re.IGNORECASE)


@dataclass(frozen=True)
class _Reading:
    """A part of a file's name, taken as the name of its variable."""

    prefix: str
    name: str
    suffix: str

    @property
    def stands_apart(self) -> bool:
        return not self.suffix[:1].isalpha()


def members(path: Path, request: Request) -> dict[str, Path]:
    """The file of each variable in the set that `path` is or belongs to. Empty if it is no set."""
    if stat.S_ISDIR(path.stat().st_mode):  # this also reports a missing file as missing
        return _set_in_folder(path, request)
    is_mat = _kind(path) == ".mat"
    if not _is_matrix_file(path) or (is_mat and not _holds_one_matrix(path, request)):
        return {}
    found = _best_set(path, sorted({path, *_matrix_files(path.parent)}), request)
    if is_mat and len(found) < 2:
        return {}
    if not found and (letter := re.search(r"(?:^|(?<=[\W_]))[B-E]$|^[b-e]$", _stem(path))):
        sibling = path.name[: letter.start()] + "A" + path.name[letter.end() :]
        raise InputError(
            f"by its name this is {letter[0]}, but there is no {sibling} beside it. "
            f"To read it as A, use --map A={letter[0]}"
        )
    return found or {"A": path}


def set_variables(files: Mapping[str, Path], request: Request) -> dict[str, Variable]:
    leader = request.map.get("A", "A").upper()
    first = next((file for name, file in files.items() if name.upper() == leader), None)
    habits = cache(partial(_habits, first))
    variables: dict[str, Variable] = {}
    for name, file in files.items():
        if _kind(file) != ".mat":
            variables[name] = Variable(partial(read_matrix, file, habits))
            continue
        with in_file(file):
            stored = mat_variables(file)
        if file == first or name in stored or "A" not in stored:  # else a model of its own
            variables |= {key: stored[key] for key in _NOT_MATRICES if key in stored}
            variables[name] = Variable(partial(_only_matrix, file, stored, name))
    if first and "b" in variables and _stem(first) != "a":
        names = listed(file.name for file in files.values())
        log.warning("%s are read as the matrices of one model", names)
    return variables


def read_matrix(file: Path, habits: Callable[[], Habits] = Habits) -> Any:
    """The matrix in a .npy or a text file. Text is told apart by its content."""
    with in_file(file):
        if _kind(file) == ".npy":
            return read_npy(file)
        text = read_text(file)
        if is_matrix_market(text) or _kind(file) in (".mtx", ".mm"):
            return read_matrix_market(text)
        return read_table(text, habits, file)


def _habits(file: Path | None) -> Habits:
    if file is None or _kind(file) in (".npy", ".mat"):
        return Habits()
    with in_file(file):
        text = read_text(file)
        return Habits() if is_matrix_market(text) else habits_of(text)


def _matrix_names(variables: Variables) -> list[str]:
    return [name for name, each in variables.items() if each.read and name not in _NOT_MATRICES]


def _only_matrix(file: Path, variables: Variables, letter: str) -> Any:
    with in_file(file):
        named = [name for name in variables if name.upper() == letter.upper()]
        names = named or _matrix_names(variables)
        if len(names) != 1 or (not named and names[0].upper() in MATRICES):
            raise InputError(f"expected {letter}, but the file holds {listed(variables) or 'none'}")
        return value_of(variables, names[0])


def _holds_one_matrix(file: Path, request: Request) -> bool:
    """Whether a MAT file may be part of a set. In `case_b.mat`, an A shows that it is not."""
    letters = {reading.name.upper() for reading in _readings(file, request)}
    names = _matrix_names(mat_variables(file)) if letters else []
    roles = {name.rpartition(".")[2].upper() for name in names} & set(MATRICES)
    return len(roles) == 1 and roles <= letters if roles else len(names) == 1


def _is_matrix_file(file: Path) -> bool:
    return bool(_kind(file) or (file.suffix != ".m" and _VARIABLE.fullmatch(file.suffix[1:])))


def _matrix_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if _is_matrix_file(file) and file.is_file())


def _kind(file: Path) -> str:
    """The suffix that gives the format, or nothing for a name such as `rail.A`."""
    return file.suffix.lower() if file.suffix.lower() in MATRIX_SUFFIXES else ""


def _stem(file: Path) -> str:
    return file.stem if _kind(file) else file.name


def _readings(file: Path, request: Request) -> Iterator[_Reading]:
    """A small letter must stand alone (plant_b); a capital may touch small ones (sysB, Bmat)."""
    stem = _stem(file)
    patterns = [re.escape(name) for name in request.map.values() if name]
    patterns += [f"(?<![A-Z]){letter}(?![A-Z])" for letter in _LETTERS]
    patterns += [f"(?<![A-Za-z]){letter.lower()}(?![A-Za-z])" for letter in _LETTERS]
    for pattern in patterns:
        for match in re.finditer(pattern, stem):
            yield _Reading(stem[: match.start()], match[0], stem[match.end() :])


def _best_set(file: Path, files: list[Path], request: Request) -> dict[str, Path]:
    """In `case_a_B.csv` the capital decides; in `B1.csv`, an `A1.csv` beside it does."""
    ranked: dict[tuple[bool, ...], list[dict[str, Path]]] = {}
    for reading in _readings(file, request):
        found = _set_of(file, reading, files, request)
        if _is_model(found, request) and (len(found) > 1 or reading.stands_apart):
            is_capital = reading.name.isupper() and reading.stands_apart
            rank = (is_capital, len(found) > 1, len(reading.name) == 1)
            ranked.setdefault(rank, []).append(found)
    best, *others = ranked[max(ranked)] if ranked else [{}]
    for other in others:
        if other != best:
            choices = " or ".join(f"({listed(f.name for f in s.values())})" for s in (best, other))
            raise InputError(f"the file could belong to {choices}; give one set its own folder")
    return best


def _set_of(file: Path, reading: _Reading, files: list[Path], request: Request) -> dict[str, Path]:
    """The files named alike. Those of another format join, unless they are a model themselves."""
    pattern = re.compile(f"{re.escape(reading.prefix)}(.+){re.escape(reading.suffix)}")
    by_kind: dict[str, dict[str, Path]] = {_kind(file): {}}
    for other in files:
        match = pattern.fullmatch(_stem(other))
        if match and (_VARIABLE.fullmatch(match[1]) or match[1] in request.map.values()):
            by_kind.setdefault(_kind(other), {})[match[1]] = other
    found = by_kind.pop(_kind(file))
    for group in by_kind.values():
        if not (_is_model(found, request) and _is_model(group, request)):
            for name, other in group.items():
                if found.setdefault(name, other) != other:
                    raise InputError(f"{name} could be {found[name].name} or {other.name}")
    return found


def _is_model(found: Mapping[str, Path], request: Request) -> bool:
    """Whether the set has an A or is of second order, which is then refused by name."""
    names = {name.upper() for name in found}
    return request.map.get("A", "A").upper() in names or {"M", "K"} <= names


def _set_in_folder(folder: Path, request: Request) -> dict[str, Path]:
    files = _matrix_files(folder)
    leaders = {request.map.get("A", "A").upper(), "K"}
    found: list[dict[str, Path]] = []
    for file in files:
        if len(found) <= LONGEST_LIST and any(
            reading.name.upper() in leaders for reading in _readings(file, request)
        ):
            each = _best_set(file, files, request)
            found += [each] if each and each not in found else []
    if not found:
        raise InputError("this is a folder with no A.mtx, A.csv or the like in it; name a file")
    if len(found) > 1:
        choices = listed(next(iter(each.values())).name for each in found[:LONGEST_LIST])
        raise InputError(f"the folder holds several models; name a file of one, such as {choices}")
    return found[0]
