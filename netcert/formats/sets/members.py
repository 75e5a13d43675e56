"""Which files make one model, kept as a file for each matrix: `A.mtx`, `plant_B.csv`, `rail.C`.

The files of a set have the same name but for the letter of the matrix. In the SuiteSparse
collection the file of A has no letter: `plate.mtx` goes with `plate_E.mtx`.
"""

import os
import re
import stat
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from netcert.errors import InputError
from netcert.formats.gain import is_marked_gain
from netcert.formats.matlab.mat import mat_variables
from netcert.formats.matlab.octave import is_octave_file
from netcert.formats.messages import LONGEST_LIST, listed
from netcert.formats.npz.archive import Archive
from netcert.formats.npz.model import is_scipy_matrix, npz_variables
from netcert.formats.request import MATRICES, SAMPLE_TIMES, SIZES, Request
from netcert.formats.variables import Variables, field_of
from netcert.formats.variables.blocks import BLOCK, is_partitioned

# Files of named arrays.
CONTAINERS: dict[str, Callable[[Path], Variables]] = {".mat": mat_variables, ".npz": npz_variables}
MATRIX_SUFFIXES = (".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat", ".npy", *CONTAINERS)
NOT_MATRICES = (*SAMPLE_TIMES, *SIZES)

# Besides the model's own parts: B1, B2 and the like, and M and K, which change what D means.
_LETTERS = ("[A-EMK]", r"[B-D]\d\d?")
_VARIABLE = re.compile("|".join((*_LETTERS, *NOT_MATRICES)), re.IGNORECASE)
_MECHANICAL = ("damping", "Da", "Cp", "Cv", "F", "H")  # these join only M and K
_SECOND_ORDER_VARIABLE = re.compile("|".join((_VARIABLE.pattern, *_MECHANICAL)), re.IGNORECASE)
_BLOCK_OR_VARIABLE = re.compile(f"{BLOCK.pattern}|{_VARIABLE.pattern}", re.IGNORECASE)


@dataclass(frozen=True)
class FileSet:
    """The file of each variable. Its stem is the prefix, the variable's name and the suffix."""

    files: dict[str, Path]
    prefix: str
    suffix: str

    @classmethod
    def alone(cls, file: Path) -> "FileSet":
        return cls({"A": file}, stem_of(file) + "_", "")

    @property
    def is_letterless(self) -> bool:
        return "A" in self.files and not self.name_in(stem_of(self.files["A"]))

    def name_in(self, stem: str) -> str:
        """What stands between the prefix and the suffix, if the stem has both."""
        fits = stem.startswith(self.prefix) and stem.endswith(self.suffix)
        return stem[len(self.prefix) : max(len(stem) - len(self.suffix), 0)] if fits else ""


@dataclass(frozen=True)
class _Reading:
    """A part of a file's name, taken as the name of its variable."""

    prefix: str
    name: str
    suffix: str

    @property
    def stands_apart(self) -> bool:
        return not self.suffix[:1].isalpha()


def members(path: Path, request: Request) -> FileSet | None:
    """The set that `path` is or belongs to, if any."""
    if stat.S_ISDIR(path.stat().st_mode):  # this also reports a missing file as missing
        return _set_in_folder(path, request)
    if not is_matrix_file(path) or not _holds_one_matrix(path, request):
        return None
    files = matrix_files(path.parent)
    found = _best_set(path, files if path in files else [path, *files], request)
    if kind_of(path) in CONTAINERS and not (found and len(found.files) > 1):
        return None
    if not found and (letter := re.search(r"(?:^|(?<=[\W_]))[B-E]$|^[b-e]$", stem_of(path))):
        sibling = path.name[: letter.start()] + "A" + path.name[letter.end() :]
        raise InputError(
            f"by its name this is {letter[0]}, but there is no {sibling} beside it. "
            f"To read it as A, use --map A={letter[0]}"
        )
    return found or FileSet.alone(path)


def used_files(group: FileSet, request: Request) -> list[Path]:
    """Beside an A, a file of K is only looked at, and is most often a gain that `design` wrote."""
    spare = set() if _is_second_order(group.files, request) else {"K", "k"}
    spare -= set(request.map.values())
    return [file for name, file in group.files.items() if name not in spare]


def matrix_names(variables: Variables) -> list[str]:
    return [name for name, each in variables.items() if each.read and name not in NOT_MATRICES]


def is_matrix_file(file: Path | os.DirEntry[str]) -> bool:
    stem, kind = _split(file.name)
    suffix = os.path.splitext(stem)[1]
    return bool(kind or (suffix != ".m" and _VARIABLE.fullmatch(suffix[1:])))


def is_workspace(file: Path) -> bool:
    """Whether MATLAB or Octave saved named variables in it. Octave's text has any ending."""
    return kind_of(file) == ".mat" or is_octave_file(file)


def matrix_files(folder: Path) -> list[Path]:
    with os.scandir(folder) as entries:
        names = [each.name for each in entries if is_matrix_file(each) and each.is_file()]
    return [folder / name for name in sorted(names) if not name.startswith((".", "~$"))]


def kind_of(file: Path) -> str:
    """The suffix that gives the format, or nothing for a name such as `rail.A`."""
    return _split(file.name)[1]


def stem_of(file: Path) -> str:
    return _split(file.name)[0]


def is_one_sparse_matrix(file: Path) -> bool:
    """Whether SciPy's `save_npz` wrote this. Any other NPZ file is a model, or a certificate."""
    try:
        return is_scipy_matrix(Archive(file))
    except (InputError, OSError):
        return False


@lru_cache(maxsize=1 << 16)  # each model of a crowded folder asks about all the others
def _split(name: str) -> tuple[str, str]:
    name = name[:-3] if name.lower().endswith(".gz") else name
    stem, suffix = os.path.splitext(name)
    return (stem, suffix.lower()) if suffix.lower() in MATRIX_SUFFIXES else (name, "")


def _holds_one_matrix(file: Path, request: Request) -> bool:
    """Whether a file may be part of a set. In `case_b.mat`, an A shows that it is not."""
    if not is_workspace(file):
        return kind_of(file) != ".npz" or (file.is_file() and is_one_sparse_matrix(file))
    letters = {reading.name.upper() for reading in _readings(file, request)}
    names = matrix_names(mat_variables(file)) if letters else []
    roles = {field_of(name).upper() for name in names} & set(MATRICES)
    return len(roles) == 1 and roles <= letters if roles else len(names) == 1


def _readings(file: Path, request: Request) -> Iterator[_Reading]:
    """A small letter must stand alone (plant_b); a capital may touch small ones (sysB, Bmat)."""
    stem = stem_of(file)
    patterns = [re.escape(name) for name in request.map.values() if name]
    patterns += [f"(?<![A-Z]){letter}(?![A-Z])" for letter in _LETTERS]
    patterns += [f"(?<![A-Za-z]){letter.lower()}(?![A-Za-z])" for letter in _LETTERS]
    patterns += [f"(?<![A-Za-z]){name}(?![A-Za-z])" for name in _MECHANICAL]
    for pattern in patterns:
        for match in re.finditer(pattern, stem):
            yield _Reading(stem[: match.start()], match[0], stem[match.end() :])


def _best_set(file: Path, files: list[Path], request: Request) -> FileSet | None:
    """In `case_a_B.csv` the capital decides; in `B1.csv`, an `A1.csv` beside it does."""
    ranked: dict[tuple[bool, ...], list[FileSet]] = {}
    for reading in _readings(file, request):
        if blocks := _blocks(file, reading, files, request):
            return blocks
        frame = FileSet({}, reading.prefix, reading.suffix)
        found = _set_of(file, frame, files, request)
        if _is_second_order(found.files, request):
            found = _set_of(file, frame, files, request, _SECOND_ORDER_VARIABLE)
        elif reading.name in _MECHANICAL and reading.name not in request.map.values():
            continue
        if _is_model(found.files, request) and (len(found.files) > 1 or reading.stands_apart):
            is_capital = reading.name.isupper() and reading.stands_apart
            rank = (is_capital, len(found.files) > 1, len(reading.name) == 1)
            ranked.setdefault(rank, []).append(found)
    if not ranked:
        return _letterless(file, files, request)
    best, *others = ranked[max(ranked)]
    for other in others:
        if other.files != best.files:
            sets = (listed(each.name for each in one.files.values()) for one in (best, other))
            raise InputError(
                f"the file could belong to ({') or ('.join(sets)}); give one set its own folder"
            )
    return (len(best.files) == 1 and _letterless(file, files, request)) or best


def _blocks(file: Path, reading: _Reading, files: list[Path], request: Request) -> FileSet | None:
    """The set of A11, A12, A21 and A22, where there is no whole A."""
    frame = FileSet({}, reading.prefix, re.sub(r"^_?\d\d?", "", reading.suffix))
    names = {frame.name_in(stem_of(other)) for other in files}
    if "A" in request.map or names & {"A", "a"} or not is_partitioned(names):
        return None
    found = _set_of(file, frame, files, request, _BLOCK_OR_VARIABLE)
    return found if file in found.files.values() else None


def _letterless(file: Path, files: list[Path], request: Request) -> FileSet | None:
    """The set of `plate.mtx`, where there is a `plate_B.mtx` or the like but no `plate_A.mtx`."""
    stem = stem_of(file)
    own = re.fullmatch(r"(.+)[_.-][B-E]", stem)  # a plate_b or a plate_M may be another A
    for base in (stem, *([own[1]] if own else [])) if "A" not in request.map else ():
        leaders = [f for f in files if stem_of(f) == base and kind_of(f) not in CONTAINERS]
        leaders.sort(key=lambda each: (each != file, kind_of(each) != kind_of(file)))
        for separator in "_.-" if leaders else "":
            found = _set_of(file, FileSet({}, base + separator, ""), files, request)
            whole = {"A": leaders[0], **found.files}
            if found.files and not {"A", "a"} & set(found.files) and file in whole.values():
                return FileSet(whole, found.prefix, "")
    return None


def _set_of(
    file: Path, frame: FileSet, files: list[Path], request: Request, known: re.Pattern = _VARIABLE
) -> FileSet:
    """The files named alike. Those of another format join, unless they are a model themselves."""
    by_kind: dict[str, dict[str, Path]] = {kind_of(file): {}}
    for other in files:  # in order, so a file comes before its packed copy
        name = frame.name_in(stem_of(other))
        is_part = known.fullmatch(name) or (name and name in request.map.values())
        if is_part and other != file and name not in request.map.values():
            is_part = not is_marked_gain(other)
        if is_part and (kind_of(other) != ".npz" or is_one_sparse_matrix(other)):
            group = by_kind.setdefault(kind_of(other), {})
            group[name] = other if other == file else group.get(name, other)
    found = by_kind.pop(kind_of(file))
    for kind, group in by_kind.items():
        if not (_is_model(found, request) and _is_model(group, request)):
            for name, other in group.items():
                if found.setdefault(name, other) != other and kind != ".npz":
                    raise InputError(f"{name} could be {found[name].name} or {other.name}")
    return FileSet(found, frame.prefix, frame.suffix)


def _is_model(found: Mapping[str, Path], request: Request) -> bool:
    names = {name.upper() for name in found}
    leader = request.map.get("A", "A").upper()
    return leader in names or _is_second_order(found, request) or is_partitioned(names)


def _is_second_order(found: Mapping[str, Path], request: Request) -> bool:
    names = {name.upper() for name in found}
    has_leader = request.map.get("A", "A").upper() in names and "M" not in request.map
    return {request.map.get(key, key).upper() for key in "MK"} <= names and not has_leader


def _set_in_folder(folder: Path, request: Request) -> FileSet:
    files = matrix_files(folder)
    leaders = {request.map.get("A", "A").upper(), request.map.get("K", "K").upper()}
    stems = {stem_of(file) for file in files}
    found: list[FileSet] = []
    for file in files:
        readings = list(_readings(file, request))
        leads = any(each.name.upper() in leaders or each.prefix[:-1] in stems for each in readings)
        if len(found) <= LONGEST_LIST and leads and not is_marked_gain(file):
            each = _best_set(file, files, request)
            found += [each] if each and all(each.files != one.files for one in found) else []
    # A model that `convert` or `save_npz` left in the folder does not hide the set.
    found = [s for s in found if any(kind_of(f) != ".npz" for f in s.files.values())] or found
    # Nor do tables such as `x.csv` and `x_d.csv`, which look like a set whose A has no letter.
    found = [s for s in found if not s.is_letterless] or found
    if not found:
        raise InputError("this is a folder with no A.mtx, A.csv or the like in it; name a file")
    if len(found) > 1:
        choices = listed(next(iter(each.files.values())).name for each in found[:LONGEST_LIST])
        raise InputError(f"the folder holds several models; name a file of one, such as {choices}")
    return found[0]
