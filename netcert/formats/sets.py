"""Models kept as one file for each matrix, such as `A.mtx`, `plant_B.csv` or `rail.C`.

The files of a set have the same name but for the letter of the matrix. Each becomes a variable,
and from there a set is read like any file of named arrays.
"""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.formats.archive import read_npy
from netcert.formats.mat import mat_variables
from netcert.formats.matrix_market import is_matrix_market, read_matrix_market
from netcert.formats.messages import in_file, listed
from netcert.formats.request import MATRICES, PARTS, Request
from netcert.formats.table import Habits, habits_of, read_table
from netcert.formats.text import read_text
from netcert.formats.variables import SAMPLE_TIMES, Variable, Variables, value_of

log = logging.getLogger(__name__)

MATRIX_SUFFIXES = (".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat", ".mat", ".npy")

# Besides the model's own parts: B1, B2 and the like, and M and K, which change what D means.
_VARIABLE = re.compile(r"[A-EMK]\d{0,2}|dt|Ts|(state|input|output)_sizes", re.IGNORECASE)
# A name stands apart (plant_B, b), or begins with a capital in running text (sysB, Bmat).
_NAME_IN_FILE = re.compile(
    r"(?<![A-Za-z])[a-emk]\d{0,2}(?![A-Za-z])|(?<![A-Z])[A-EMK]\d{0,2}(?![A-Z])"
)

Pattern = tuple[str, str]  # what comes before and after the variable in the stem of a file


def members(path: Path, request: Request) -> dict[str, Path]:
    """The file of each variable in the set that `path` is or belongs to. Empty if it is no set."""
    if path.is_dir():
        return _set_in_folder(path, request)
    if not _is_matrix_file(path):
        return {}
    if path.suffix.lower() == ".mat" and not _is_one_matrix(path, request):
        return {}
    neighbours = _matrix_files(path.parent)
    found = [_set_of(path, pattern, neighbours, request) for pattern in _patterns(path, request)]
    found = [each for each in found if path in each.values() and len(each) > 1]
    whole = [each for each in found if _is_model(each, request)]
    if len(whole) > 1:
        choices = " or ".join(f"({listed(p.name for p in each.values())})" for each in whole)
        raise InputError(f"the file could belong to {choices}; put one set in a folder of its own")
    if whole:
        return whole[0]
    if path.suffix.lower() == ".mat" and not found:
        return {}
    letter = re.search(r"(?:^|[\W_])([B-E])$", _stem(path))
    if letter and not request.map:
        sibling = path.name[: letter.start(1)] + "A" + path.name[letter.end(1) :]
        raise InputError(f"by its name this is {letter[1]}, but there is no {sibling} beside it")
    return {"A": path}


def set_variables(files: Mapping[str, Path]) -> dict[str, Variable]:
    first = files.get("A") or files.get("a") or next(iter(files.values()))
    habits = cache(partial(_habits, first))
    variables: dict[str, Variable] = {}
    for name, file in files.items():
        if file.suffix.lower() == ".mat":  # a sample time may be saved beside any matrix
            with in_file(file):
                stored = mat_variables(file)
            variables |= {key: stored[key] for key in stored if key in (*PARTS[5:], *SAMPLE_TIMES)}
        variables[name] = Variable(partial(read_matrix, file, name, habits))
    if "b" in files and _stem(files["b"]) != "b":
        log.warning(
            "%s are read as the matrices of one model", listed(f.name for f in files.values())
        )
    return variables


def read_matrix(file: Path, name: str = "", habits: Callable[[], Habits] = Habits) -> Any:
    """The one matrix in a file. Text is told apart by its content, whatever its suffix."""
    with in_file(file):
        if file.suffix.lower() == ".npy":
            return read_npy(file)
        if file.suffix.lower() == ".mat":
            return _only_matrix(mat_variables(file), name)
        text = read_text(file)
        if is_matrix_market(text) or file.suffix.lower() in (".mtx", ".mm"):
            return read_matrix_market(text)
        return read_table(text, habits)


def _habits(file: Path) -> Habits:
    if file.suffix.lower() in (".npy", ".mat"):
        return Habits()
    with in_file(file):
        text = read_text(file)
        return Habits() if is_matrix_market(text) else habits_of(text)


def _matrix_names(variables: Variables) -> list[str]:
    others = (*PARTS[5:], *SAMPLE_TIMES)
    return [name for name, each in variables.items() if each.read and name not in others]


def _only_matrix(variables: Variables, letter: str) -> Any:
    names = _matrix_names(variables)
    named = [name for name in names if name.upper() == letter.upper()]
    if len(named) != 1 and len(names) != 1:
        raise InputError(f"expected one matrix, but the file holds {listed(variables) or 'none'}")
    name = (named or names)[0]
    if not named and name.upper() in MATRICES:
        raise InputError(f"by its name the file is {letter}, but it holds the variable {name}")
    return value_of(variables, name)


def _is_one_matrix(file: Path, request: Request) -> bool:
    """Whether a MAT file is part of a set. In `case_b.mat`, an A shows that it is not."""
    stem = _stem(file)
    letters = {stem[len(p) : len(stem) - len(s)].upper() for p, s in _patterns(file, request)}
    if not letters:
        return False
    names = _matrix_names(mat_variables(file))
    roles = {name.rpartition(".")[2].upper() for name in names} & set(MATRICES)
    return len(roles) == 1 and roles <= letters if roles else len(names) == 1


def _is_matrix_file(file: Path) -> bool:
    return file.suffix.lower() in MATRIX_SUFFIXES or bool(_VARIABLE.fullmatch(file.suffix[1:]))


def _matrix_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if _is_matrix_file(file) and file.is_file())


def _stem(file: Path) -> str:
    return file.stem if file.suffix.lower() in MATRIX_SUFFIXES else file.name


def _kind(file: Path) -> str:
    return file.name[len(_stem(file)) :].lower()


def _patterns(file: Path, request: Request) -> Iterator[Pattern]:
    """Each way to read a part of the file's name as the name of a variable."""
    stem = _stem(file)
    spans = [match.span() for match in _NAME_IN_FILE.finditer(stem)]
    for name in filter(None, request.map.values()):
        spans += [match.span() for match in re.finditer(re.escape(name), stem)]
    for start, end in dict.fromkeys(spans):
        yield stem[:start], stem[end:]


def _set_of(file: Path, pattern: Pattern, files: list[Path], request: Request) -> dict[str, Path]:
    """The files that follow the pattern. Those of another suffix join unless they have an A."""
    prefix, suffix = map(re.escape, pattern)
    by_kind: dict[str, dict[str, Path]] = {_kind(file): {}}
    for other in files:
        match = re.fullmatch(f"{prefix}(.+){suffix}", _stem(other), re.DOTALL)
        if match and (_VARIABLE.fullmatch(match[1]) or match[1] in request.map.values()):
            by_kind.setdefault(_kind(other), {})[match[1]] = other
    found = by_kind.pop(_kind(file))
    is_complete = _is_model(found, request)
    for group in by_kind.values():
        if not (is_complete and _is_model(group, request)):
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
        for prefix, suffix in _patterns(file, request):
            name = _stem(file).removeprefix(prefix).removesuffix(suffix)
            if name.upper() in leaders:
                each = _set_of(file, (prefix, suffix), files, request)
                found += [each] if _is_model(each, request) and each not in found else []
    found = [each for each in found if len(each) > 1] or found
    if not found:
        raise InputError("this is a folder with no A.mtx, A.csv or the like in it; name a file")
    if len(found) > 1:
        choices = listed(next(iter(each.values())).name for each in found)
        raise InputError(f"the folder holds several models; name a file of one: {choices}")
    return found[0]
