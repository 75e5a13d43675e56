"""Reading a set of files. Each becomes a variable, as in any file of named arrays."""

import logging
import os
import re
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.formats.gain import is_marked_gain
from netcert.formats.matlab.mat import mat_variables
from netcert.formats.messages import in_file, listed
from netcert.formats.npz.archive import Archive, read_npy
from netcert.formats.npz.model import is_certificate, is_scipy_matrix
from netcert.formats.request import MATRICES, Request
from netcert.formats.sets import chance, members, workspaces
from netcert.formats.sets.members import CONTAINERS, NOT_MATRICES, FileSet, kind_of, stem_of
from netcert.formats.tables.matrix_market import is_matrix_market, read_matrix_market
from netcert.formats.tables.table import Habits, habits_of, read_table
from netcert.formats.text import read_text
from netcert.formats.variables import Variable, letter_of, twin_of
from netcert.formats.variables.leftovers import could_be_mass, could_belong
from netcert.formats.variables.system import system_from
from netcert.model import System, has_mass_matrix

log = logging.getLogger(__name__)

_NOT_IN_NAMES = re.compile(r"\W")
# Endings under which a matrix may be kept, but which are not read as part of a set.
_UNREAD = re.compile(
    r"(?i)(\.(mtx|mm|csv|tsv|txt|dat|mat|npy))?"
    r"\.(bz2|xz|zst|zip|7z|z|xlsx?|ods|npz|json|h5|hdf5|rb|rua|rsa|bin|pkl)$"
)


def system_from_set(group: FileSet, request: Request, given: Path) -> System:
    """The model of the set to which the `given` file or folder led."""
    leader = request.map.get("A", "A").upper()
    first = next((file for name, file in group.files.items() if name.upper() == leader), None)
    folder = next(iter(group.files.values())).parent
    siblings = [file for file in members.matrix_files(folder) if file not in group.files.values()]
    near = _near(group, siblings)
    habits = cache(partial(_habits, first or group.files.get("K")))
    variables = {
        name: Variable(partial(read_matrix, file, habits), is_stray=name in near)
        for name, file in (near | group.files).items()
    }
    if own := chance.own_set(group, variables, request, given):
        return system_from_set(own, request, given)
    misfits = chance.misfits(group, variables, request, given)
    files = {name: file for name, file in group.files.items() if name not in misfits}
    variables = {name: each for name, each in variables.items() if name not in misfits}
    variables = workspaces.merged(variables, files, first, request)
    if first and len(files) > 1:
        is_small = "b" in files and stem_of(first) != "a"
        has_npz = any(kind_of(file) == ".npz" for file in files.values())
        if group.is_letterless or is_small or has_npz:
            names = listed(file.name for file in files.values())
            log.warning("%s are read as the matrices of one model", names)
    settled = {*request.map, *(name.upper() for name in (*variables, *misfits))}
    _refuse_unread(group, folder, settled)
    system = system_from(variables, request)
    strays = [file for file in siblings if file not in near.values()]
    if first:
        _note_other_blocks(group, first, strays)
    if first and "E" not in settled:
        _note_stray_mass(group, first, strays, system.states)
    return system


def read_matrix(file: Path, habits: Callable[[], Habits] = Habits) -> Any:
    """The one matrix in a file. Text is told apart by its content."""
    with in_file(file):
        if kind_of(file) == ".npy":
            return read_npy(file)
        if kind_of(file) in CONTAINERS or members.is_workspace(file):
            stored = CONTAINERS.get(kind_of(file), mat_variables)(file)
            if {"A", "E"} <= set(stored):
                raise InputError("the file holds a model of its own")
            return workspaces.only_matrix(
                file, stored, "A" if members.is_one_sparse_matrix(file) else file.stem
            )
        text = read_text(file)
        if is_matrix_market(text) or kind_of(file) in (".mtx", ".mm"):
            return read_matrix_market(text)
        return read_table(text, habits, file)


def _habits(file: Path | None) -> Habits:
    if file is None or kind_of(file) in (".npy", *CONTAINERS) or members.is_workspace(file):
        return Habits()
    with in_file(file):
        text = read_text(file)
        return Habits() if is_matrix_market(text) else habits_of(text)


def _near(group: FileSet, siblings: list[Path]) -> dict[str, Path]:
    """Files such as `plant_G.mtx` or `plant_E_full.mtx`, but for those of another model."""
    named = {group.name_in(stem_of(file)): file for file in reversed(siblings)}
    others = {name for name in named if letter_of(name) == "A" and name not in group.files}
    others = {a for a in others if a[0] not in "Aa" or any(twin_of(a, k) in named for k in "BCE")}
    return {
        name: file
        for name, file in sorted(named.items())
        if could_belong(name)
        and "." not in name
        and name.upper() not in (*MATRICES, *map(str.upper, (*NOT_MATRICES, *group.files)))
        and twin_of(name, "A") not in others
        and not is_marked_gain(file)
    }


def _refuse_unread(group: FileSet, folder: Path, settled: set[str]) -> None:
    for name in sorted(each for each in os.listdir(folder) if each.startswith(group.prefix)):
        ending = _UNREAD.search(name)
        key = group.name_in(name[: ending.start()]).upper() if ending else ""
        if key in MATRICES[1:] and key not in settled and not _is_saved_by_netcert(folder / name):
            message = (
                f"{name} may hold {key}, but is not read as part of a set. Unpack it, or "
                f"save it as CSV or Matrix Market; to ignore it, use --map {key}="
            )
            if key == "E":
                raise InputError(message)
            log.warning("%s", message)


def _is_saved_by_netcert(file: Path) -> bool:
    """Such a file is a whole model or a certificate, whatever its name."""
    try:
        if file.suffix.lower() == ".npz":
            archive = Archive(file)
            return is_certificate(archive) or (
                "format" in archive.names and not is_scipy_matrix(archive)
            )
        with open(file, "rb") as stream:
            return bool(re.match(rb'\s*\{\s*"netcert"', stream.read(64)))
    except (InputError, OSError):
        return False


def _note_stray_mass(group: FileSet, first: Path, strays: list[Path], states: int) -> None:
    """An `E.mtx` beside `plant_A.mtx`, or the `plate.mtx` that goes with `plate_A.mtx`."""
    own = _NOT_IN_NAMES.sub("_", stem_of(first))
    stems = [_NOT_IN_NAMES.sub("_", stem_of(file)) for file in strays]
    others = set(stems) - {own}
    for file, stem in zip(strays, stems, strict=True):
        is_mass = could_be_mass(stem) and twin_of(stem, "A") not in others
        is_pair = own == stem + "_A" or stem == own + "_A"
        if (is_mass or is_pair) and Variable(partial(read_matrix, file)).side == states:
            name = group.prefix + "E" + group.suffix + file.name.removeprefix(stem_of(file))
            remedy = f"rename it to {name}" if name != file.name else "save it in the format of A"
            _note_mass(first, file, remedy)


def note_mass_beside(container: Path, system: System, request: Request) -> None:
    """A `plant_E.mtx` or an `E.mat` beside `plant.mat`, which is read on its own."""
    if "E" in request.map or has_mass_matrix(system):
        return
    stems = {"E", container.stem + "_E", twin_of(container.stem, "E")} - {"", container.stem}
    for stem, suffix, packing in product(sorted(stems), members.MATRIX_SUFFIXES, ("", ".gz")):
        file = container.with_name(stem + suffix + packing)
        if os.path.isfile(file) and Variable(partial(read_matrix, file)).side == system.states > 0:
            _note_mass(container, file, f"save it as E in {container.name}")


def _note_mass(model: Path, mass: Path, remedy: str) -> None:
    log.warning(
        "%s is read without %s. If that is the mass matrix, %s", model.name, mass.name, remedy
    )


def _note_other_blocks(group: FileSet, first: Path, strays: list[Path]) -> None:
    """`A1.mtx` to `A4.mtx` may be four models or four blocks. A longer run is of models."""
    if not (index := re.match(r"_?\d+", group.suffix)):
        return
    frame = FileSet({}, group.prefix, group.suffix[index.end() :])
    named = {frame.name_in(stem_of(file)): file for file in strays}
    found = [name for name in named if re.fullmatch(r"[Aa]_?\d+", name)]
    alone = [name for name in found if not all(twin_of(name, key) in named for key in "BC")]
    if alone and len(found) < 4:
        log.warning(
            "%s is read as all of A, without %s. If they are blocks of one A, name them A11, A12, "
            "A21 and A22",
            *(first.name, listed(named[name].name for name in alone)),
        )
