"""Choosing the reader or the writer for a model file. YAML's are large, and load on first use."""

import os
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.files import PathLike
from netcert.formats.matlab.mat import mat_variables
from netcert.formats.matlab.octave import is_octave_file, is_octave_text, octave_variables
from netcert.formats.messages import in_file, listed, quoted
from netcert.formats.network import checked_block
from netcert.formats.npz.model import load_npz, save_npz
from netcert.formats.request import Request
from netcert.formats.sets.members import CONTAINERS, members, used_files
from netcert.formats.sets.reading import note_mass_beside, read_matrix, system_from_set
from netcert.formats.text import STDIN, read_text, source_name
from netcert.formats.tools.openmodelica import is_linearisation, system_from_linearisation
from netcert.formats.variables import value_of
from netcert.formats.variables.system import system_from
from netcert.formats.wiring.record import referenced
from netcert.model import System
from netcert.model.channels import Selection, selected

WRITTEN = ".yaml", ".yml", ".json", ".npz"

# Programs, of which only OpenModelica's linearisations are read.
SOURCE_CODE = {
    ".m": "netcert does not run MATLAB code. For a MATPOWER case, use netcert generate swing "
    "--case FILE.m -o grid.npz; for a script, run it and save its model in a MAT file",
    ".mo": "netcert does not translate Modelica. Linearise the model, and give dslin.mat from "
    "Dymola or linearized_model.mo from OpenModelica",
    **dict.fromkeys((".py", ".jl"), "netcert runs no code; save the matrices as NPZ or MAT"),
}
NOT_MODELS = {
    **dict.fromkeys(
        (".xlsx", ".xls", ".ods"),
        "save each matrix as CSV, with all its digits shown: A.csv, and any of B.csv to E.csv",
    ),
    **dict.fromkeys((".slx", ".mdl"), "linearise the Simulink model, and save the ss object"),
    **dict.fromkeys((".pkl", ".pickle"), "netcert never loads a pickle; use numpy.savez"),
}


def load(
    path: PathLike,
    *,
    dt: float | None = None,
    map: Mapping[str, str] | None = None,
    set: Mapping[str, float] | None = None,
    inputs: Selection | None = None,
    outputs: Selection | None = None,
) -> System:
    """Read a model from a file of any supported format, a folder of matrices, or "-" for stdin.

    `dt` gives the sample time, and 0 means continuous time. `map` names the variables that hold
    the model, as in {"A": "a_mat"}; an empty name leaves that part out. `set` overrides
    parameters of the file. `inputs` and `outputs` keep only those channels: names, patterns with
    `*`, subsystems, numbers from 1 and ranges, as a list or as text such as "gust,3-7".
    """
    return _load(path, Request.of(dt, map, needs_ports=True, set=set), inputs, outputs)


def load_for_stability(
    path: PathLike,
    *,
    dt: float | None = None,
    map: Mapping[str, str] | None = None,
    set: Mapping[str, float] | None = None,
    inputs: Selection | None = None,
    outputs: Selection | None = None,
) -> System:
    """As `load`, but an open choice such as B1 or B2 is a warning, and leaves that matrix out."""
    return _load(path, Request.of(dt, map, needs_ports=False, set=set), inputs, outputs)


def save(system: System, path: PathLike) -> None:
    """Write a model as YAML, JSON or NPZ, by the suffix of `path`. Every bit is kept."""
    from netcert.formats.yaml.writer import save_json, save_yaml

    require_savable(path)
    {".npz": save_npz, ".json": save_json}.get(_suffix(path), save_yaml)(system, path)


def require_savable(path: PathLike) -> None:
    if _suffix(path) not in WRITTEN:
        raise InputError(f"{path}: the name of a model to write must end in {listed(WRITTEN)}")


def source_files(path: PathLike, map: Mapping[str, str] | None = None) -> list[Path]:
    """Every file that the model is read from. A pipe is not read, so as not to use it up."""
    if path == STDIN:
        return []
    file, request = Path(path), Request.of(None, map, needs_ports=False)
    with in_file(path):
        if found := members(file, request):
            return used_files(found, request)
        is_whole = _suffix(file) in (*CONTAINERS, *NOT_MODELS, *SOURCE_CODE)
        if is_whole or not file.is_file() or is_octave_file(file):
            return [file]
        from netcert.formats.yaml.model import referenced_files

        references = [file.parent / name for name in referenced_files(read_text(path))]
    return list(dict.fromkeys([file, *references]))


def _load(
    path: PathLike, request: Request, inputs: Selection | None, outputs: Selection | None
) -> System:
    with in_file(source_name(path)):
        system = _read(path, request)
        if system.states == 0 and 0 in system.D.shape:
            raise InputError("the model is empty: it has no states and no gain")
        return selected(system, inputs, outputs)


def _read(path: PathLike, request: Request) -> System:
    file, suffix = Path(path), _suffix(path)
    if path != STDIN and (found := members(file, request)):
        request.require_nothing_set()
        return system_from_set(found, request, file)
    if suffix == ".gz":
        suffix = _suffix(file.stem)
    if suffix in NOT_MODELS:
        raise InputError(NOT_MODELS[suffix])
    if suffix not in CONTAINERS:
        text = read_text(path)
        if is_octave_text(text):
            request.require_nothing_set()
            return system_from(octave_variables(text), request)
        if is_linearisation(text):
            request.require_nothing_set()
            return system_from_linearisation(text, request)
        if suffix in SOURCE_CODE:
            raise InputError(SOURCE_CODE[suffix])
        from netcert.formats.yaml.model import referenced_files, system_from_text

        if (paths := referenced.get()) is not None:
            paths |= {name: file.parent / name for name in referenced_files(text)}
        return system_from_text(text, request, _fetcher(file.parent), file.parent)
    request.require_nothing_set()
    is_npz = suffix == ".npz"
    system = load_npz(file, request) if is_npz else system_from(mat_variables(file), request)
    note_mass_beside(file, system, request)
    return system


def _suffix(path: PathLike) -> str:
    suffix = Path(path).suffix
    return suffix if suffix == ".M" else suffix.lower()  # beam.M is a mass matrix, beam.m a script


def _fetcher(folder: Path) -> Callable[[str, str | None], Any]:
    """Resolves `{file: ..., key: ...}`, opening each file once however often it is named."""

    variables_of = cache(lambda file: CONTAINERS.get(_suffix(file), mat_variables)(file))

    @cache
    def fetch(name: str, key: str | None) -> Any:
        file = folder / name
        if not os.path.isfile(file):
            raise InputError(f"there is no file {str(file)!r}")
        with in_file(file):
            if _suffix(file) not in CONTAINERS and not is_octave_file(file):
                if key is not None:
                    raise InputError(f"the file holds one matrix, so remove the key {quoted(key)}")
                return checked_block(read_matrix(file), "the matrix")
            variables = variables_of(file)
            if key is None and len(variables) != 1:
                raise InputError(f"add a key to say which array is meant: {listed(variables)}")
            key = key or next(iter(variables))
            return checked_block(value_of(variables, key), key)

    return fetch
