"""The members of a set that are MAT files, which may hold more than their one matrix."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from netcert.errors import InputError
from netcert.formats.matlab.mat import mat_variables
from netcert.formats.messages import in_file, listed
from netcert.formats.request import CHANNEL_NAMES, MATRICES, SAMPLE_TIMES, Request
from netcert.formats.sets.members import NOT_MATRICES, is_workspace, matrix_names
from netcert.formats.variables import Variable, Variables, field_of, letter_of, scope_of, value_of
from netcert.formats.variables.leftovers import could_belong
from netcert.formats.variables.naming import LEADERS
from netcert.formats.variables.sample_time import agreed_sample_time

_TIMES = {key.lower() for key in SAMPLE_TIMES}
# What any member may say for the whole set.
_SHARED = {key.lower() for key in (*NOT_MATRICES, *CHANNEL_NAMES, "haveE", "haveUV")}


def merged(
    variables: Variables, files: dict[str, Path], first: Path | None, request: Request
) -> dict[str, Variable]:
    """The variables of a set, one for each file, with all else that its workspaces hold.

    Beside a file of A, the M in `B.mat` is named `B.mat.M`, like a field of another struct. So it
    is reviewed and can be mapped, but never takes a part by its name alone.
    """
    result = dict(variables)
    shared: dict[tuple[Path, str], Variable] = {}
    others: dict[str, Variable] = {}
    for name, file in files.items():
        if not is_workspace(file) or request.map.get(name.upper()) == "":
            continue
        with in_file(file):
            stored = mat_variables(file)
        if not (file == first or name in stored or "A" not in stored):  # a model of its own
            del result[name]
            continue
        result[name] = Variable(partial(only_matrix, file, stored, name))
        shared |= {(file, key): each for key, each in stored.items() if _is_shared(key, each)}
        rest = _rest(stored, name)
        if first:
            rest = {
                f"{file.name}.{k}": each for k, each in rest.items() if could_belong(field_of(k))
            }
        others |= rest
    found = {(file, name): result[name] for name, file in files.items() if name in result} | shared
    times = {at: each for at, each in found.items() if at[1].lower() in _TIMES}
    if filled := {at: each for at, each in times.items() if math.prod(each.shape)}:
        _require_one_time(filled, request)
        shared = {at: each for at, each in shared.items() if at in filled or at not in times}
    return others | {key: each for (_, key), each in shared.items()} | result


def only_matrix(file: Path, variables: Variables, letter: str) -> Any:
    with in_file(file):
        named = _named(variables, letter)
        names = named or matrix_names(variables)
        is_another = not named and len(names) == 1 and names[0].upper() in MATRICES
        if len(names) != 1 or (is_another and names[0].upper() != letter_of(letter)):
            raise InputError(f"expected {letter}, but the file holds {listed(variables) or 'none'}")
        return value_of(variables, names[0])


def _named(variables: Variables, letter: str) -> list[str]:
    return [name for name in variables if name.upper() == letter.upper()]


def _is_shared(key: str, variable: Variable) -> bool:
    """A `ts` of many numbers is the times of a simulation."""
    is_series = key.lower() in _TIMES and key not in SAMPLE_TIMES and math.prod(variable.shape) > 1
    return key.lower() in _SHARED and not is_series


def _rest(stored: Variables, letter: str) -> dict[str, Variable]:
    """All but the member's own matrix, what is shared, and the structs that are other models."""
    if not (own := _named(stored, letter)):
        return {}
    foreign = {scope_of(key) for key in stored if field_of(key) in LEADERS} - {""}
    return {
        key: each
        for key, each in stored.items()
        if key not in (*own, *LEADERS)
        and key.lower() not in _SHARED
        and scope_of(key) not in foreign
    }


def _require_one_time(found: dict[tuple[Path, str], Variable], request: Request) -> None:
    wanted = {request.map["dt"].lower()} if "dt" in request.map else _TIMES
    times = {
        f"{key} in {file.name}": each
        for (file, key), each in found.items()
        if key.lower() in wanted and each.read
    }
    if len(times) > 1:
        agreed_sample_time(times, list(times), request)
