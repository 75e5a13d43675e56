"""From the named arrays of a file to a system: which variable is which matrix.

A name decides only where it has one reading. Otherwise the file is refused, with the `--map` that
settles it. Fields of a struct are named `struct.field`.
"""

import logging
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.archive import as_texts, single_number
from netcert.formats.limits import require_shape
from netcert.formats.messages import dimensions, listed, quoted, suggestion
from netcert.formats.request import MATRICES, SAMPLE_TIMES, SIZES, Request
from netcert.model import System, as_sparse

log = logging.getLogger(__name__)

SECOND_ORDER = (
    "M and K, with no A, make a second-order model M q'' + D q' + K q = F w, where D is damping. "
    "Save it in first order: E = [I 0; 0 M], A = [0 I; -K -D], B = [0; F], and leave the damping "
    "matrix out of the file"
)
_MODEL_OBJECT = re.compile(r"a MATLAB \w*(ss|tf|zpk) object")


@dataclass(frozen=True)
class Variable:
    """An array that is read when first needed, so that unrelated ones cost nothing."""

    read: Callable[[], Any] | None
    kind: str = ""  # what the variable is, if it cannot be read: "a cell array"

    @cached_property
    def value(self) -> Any:
        assert self.read is not None
        return self.read()


Variables = Mapping[str, Variable]


def collected(found: Iterable[tuple[str, Variable]]) -> dict[str, Variable]:
    """A name that a file uses twice is an error only if the model needs it."""
    variables: dict[str, Variable] = {}
    for name, variable in found:
        variables[name] = Variable(None, "a duplicate name") if name in variables else variable
    return variables


def value_of(variables: Variables, name: str) -> Any:
    if name not in variables:
        raise InputError(f"there is no variable {quoted(name)}. {suggestion(name, variables)}")
    if variables[name].read is None:
        raise InputError(f"{name} is {variables[name].kind}, not a matrix of numbers")
    return variables[name].value


def system_from(variables: Variables, request: Request, name: str | None = None) -> System:
    scope = _scope(variables, request)
    names = _assign(variables, scope, request)
    matrices = {key: _matrix(variables, names[key], key) for key in MATRICES if key in names}
    matrices = {key: value for key, value in matrices.items() if value is not None}
    others = {
        name.removeprefix(scope): variable
        for name, variable in variables.items()
        if name.startswith(scope) and name not in names.values() and variable.read
    }
    _refuse_other_meanings(matrices, names, others, request)
    _refuse_open_choices(matrices, others, scope, request)
    labels = {key: _vector(value_of(variables, names[key])) for key in SIZES if key in names}
    if "names" in names and "state_sizes" in names:
        labels["names"] = as_texts(value_of(variables, names["names"]), "names")
    dt = request.sample_time(_sample_time(variables, scope, request))
    return System(**matrices, **labels, dt=dt, name=name)


def _find(variables: Variables, scope: str, key: str) -> str | None:
    """The variable of that name, or else the one that differs from it only in case."""
    if scope + key in variables:
        return scope + key
    wanted = key.lower()
    found = [n for n in variables if n.startswith(scope) and n[len(scope) :].lower() == wanted]
    if len(found) > 1:
        raise InputError(f"{key} could be {listed(found)}; choose with --map {key}={found[0]}")
    return found[0] if found else None


def _scope(variables: Variables, request: Request) -> str:
    """The prefix of the model's variables: nothing, or the name of a struct and a dot."""
    if chosen := request.map.get("A"):
        return chosen[: chosen.rfind(".") + 1]
    for letter in "Aa":
        found = [name for name in variables if name.rpartition(".")[2] == letter]
        if len(found) > 1:
            raise InputError(f"A could be {listed(found)}; choose with --map A={found[0]}")
        if found:
            return found[0][:-1]
    return ""


def _assign(variables: Variables, scope: str, request: Request) -> dict[str, str]:
    """The variable for each part of the model. One that --map uses loses its usual meaning."""
    mapped = {
        key: scope + name if scope + name in variables else name
        for key, name in request.map.items()
        if name
    }
    names = dict(mapped)
    for key in (*MATRICES, *SIZES, "names"):
        name = None if key in request.map else _find(variables, scope, key)
        if name and name not in mapped.values() and (key != "names" or variables[name].read):
            names[key] = name
    unused = [name for name in variables if name not in names.values()]
    is_static = "D" in mapped or all(name.lower() in ("dt", "ts") for name in unused)
    if "A" not in names and not ("D" in names and is_static):
        raise _no_model(variables)
    for key in "DE":
        capitals = all(names.get(each, "").endswith(each) for each in "ABC")
        if capitals and key not in mapped and names.get(key, "").endswith(key.lower()):
            log.warning("%s is read as %s; to ignore it, use --map %s=", names[key], key, key)
    return names


def _no_model(variables: Variables) -> InputError:
    fields = {name.rpartition(".")[2].upper() for name in variables}
    if {"M", "K"} <= fields:
        return InputError(SECOND_ORDER)
    for name, variable in variables.items():
        if _MODEL_OBJECT.fullmatch(variable.kind):
            return InputError(
                f"{name} is {variable.kind}, which only MATLAB can open. Save its matrices there: "
                f"[A,B,C,D,E,Ts] = dssdata({name}); save('model.mat','A','B','C','D','E','Ts')"
            )
    if not variables:
        return InputError("the file holds no variables")
    return InputError(
        f"there is no variable A among {listed(variables)}. Say which is which, as in "
        f"--map A={next(iter(variables))}"
    )


def _matrix(variables: Variables, name: str, key: str) -> Any:
    """The matrix, or None for MATLAB's two ways to leave one out: [], and D = 0."""
    value = value_of(variables, name)
    require_shape(value.shape, name)
    if value.shape in ((0, 0), (0,)) and key != "A":
        return None
    if value.ndim < 2:
        return value
    if name != key:
        value = as_sparse(value, name)  # so that its errors carry the user's name for it
    if key == "D" and value.shape == (1, 1) and _is_zero(value):
        return 0
    return value


def _is_zero(value: Any) -> bool:
    entries = value.data if sp.issparse(value) else np.asarray(value)
    return entries.dtype.kind in "biufc" and not entries.any()


def _vector(value: Any) -> Any:
    """MATLAB has no flat lists: a single row or column is one."""
    is_line = not sp.issparse(value) and value.size == max(value.shape, default=1)
    return value.ravel() if is_line else value


def _shape(others: Variables, name: str) -> tuple[int, ...] | None:
    """The shape of a variable that is not part of the model, and so need not be readable."""
    try:
        return tuple(value_of(others, name).shape) if name in others else None
    except InputError:
        return None


def _states(matrices: dict[str, Any]) -> int:
    return int(math.prod(matrices["A"].shape[:1])) if "A" in matrices else 0


def _refuse_other_meanings(
    matrices: dict[str, Any], names: dict[str, str], others: Variables, request: Request
) -> None:
    """E is also a common name for a disturbance input, D for damping and M for the mass matrix."""
    shapes = {key: np.shape(value) for key, value in matrices.items()}
    states = _states(matrices)
    is_matrix = len(shapes.get("E", ())) == 2 and shapes.get("A") == (states, states)
    if is_matrix and "E" not in request.map and shapes["E"] != (states, states):
        raise InputError(
            f"{names['E']} is {dimensions(shapes['E'])}, but a mass matrix is square and as "
            f"large as A. If it is an input matrix, use --map B={names['E']}; to ignore it, "
            "use --map E="
        )
    if "D" in shapes and "D" not in request.map and not _is_zero(matrices["D"]):
        in_use = {name.rpartition(".")[2]: shapes.get(key) for key, name in names.items()}
        for pair in ("MK", "mk"):
            if all((_shape(others, each) or in_use.get(each)) == shapes["D"] for each in pair):
                raise InputError(
                    f"{names['D']} has the size of {pair[0]} and {pair[1]}, so it may be the "
                    "damping of a second-order model. To ignore it, use --map D=; if it is the "
                    f"feedthrough, use --map D={names['D']}"
                )
    if "E" not in names and "E" not in request.map and _shape(others, "M") == (states, states):
        log.warning("M is ignored; if it is the mass matrix, use --map E=M")


def _refuse_open_choices(
    matrices: dict[str, Any], others: Variables, scope: str, request: Request
) -> None:
    """With B1 and B2 but no B, the user must choose; and then D11 may not be taken for zero."""
    shapes = {key: np.shape(value) for key, value in matrices.items()}
    states = _states(matrices)
    wanted = {"B": (states, None), "C": (None, states)}
    if {"B", "C"} & set(request.map):
        wanted["D"] = ((*shapes.get("C", ()), None)[0], (None, *shapes.get("B", ()))[-1])
    choices = {
        key: [name for name in others if _could_be(key, shape, name, others)]
        for key, shape in wanted.items()
        if key not in matrices and key not in request.map
    }
    choices = {key: found for key, found in choices.items() if found}
    if not choices:
        return
    example = ",".join(f"{key}={scope}{found[0]}" for key, found in choices.items())
    message = "; ".join(f"there is no {key}, but {listed(found)}" for key, found in choices.items())
    message += f". Choose as in --map {example}, or leave one out as in --map {min(choices)}="
    if request.needs_ports:
        raise InputError(message)
    log.warning("%s (this matters only to norms)", message)
    for key in ("D", *choices):
        matrices.pop(key, None)


def _could_be(key: str, wanted: tuple[int | None, ...], name: str, others: Variables) -> bool:
    if not re.fullmatch(rf"[{key}{key.lower()}](\d+|_\w+)|{key}[a-z]{{1,2}}", name):
        return False
    shape = _shape(others, name) or ()
    fits = len(shape) == 2 and all(need in (None, n) for need, n in zip(wanted, shape, strict=True))
    return fits and not _is_zero(others[name].value)


def _sample_time(variables: Variables, scope: str, request: Request) -> float | None:
    """The file's sample time, from the model's struct or else from the top level."""
    if "dt" in request.map:
        name = request.map["dt"]
        found = [scope + name if scope + name in variables else name] if name else []
    else:
        levels = ([_find(variables, at, key) for key in SAMPLE_TIMES] for at in (scope, ""))
        found = next(([name for name in level if name] for level in levels if any(level)), [])
    values = {name: value_of(variables, name) for name in found}
    times = {name: single_number(v, name) for name, v in values.items() if math.prod(v.shape)}
    if len(set(times.values())) > 1 and request.dt is None:
        both = " and ".join(f"{name} = {time:g}" for name, time in times.items())
        raise InputError(f"the sample time is given twice, as {both}; choose with --dt")
    return next(iter(times.values()), None)
