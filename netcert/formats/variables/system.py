"""From the named arrays of a file to a system."""

import logging
import math
import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import require_shape
from netcert.formats.messages import dimensions
from netcert.formats.npz.archive import as_texts
from netcert.formats.request import MATRICES, PARTS, SECOND_ORDER_PARTS, SIZES, Request
from netcert.formats.sparse import nonzeros, note_unfilled
from netcert.formats.tools import dymola, power_system_toolbox
from netcert.formats.variables import (
    Variables,
    blocks,
    channel_names,
    field_of,
    leftovers,
    naming,
    objects,
    second_order,
    value_of,
)
from netcert.formats.variables.sample_time import agreed_sample_time, sample_time_names
from netcert.model import System, as_sparse

log = logging.getLogger(__name__)


def system_from(variables: Variables, request: Request, name: str | None = None) -> System:
    """The model in whichever layout the variables have. A matrix named A outranks the others."""
    is_second_order = any(key in request.map for key in SECOND_ORDER_PARTS)
    if not is_second_order:
        variables = blocks.joined(variables, request)
    layouts = [objects.system_in, second_order.system_in, objects.transfer_function_in]
    if is_second_order:
        layouts = [second_order.system_in]
    elif "A" in request.map:
        layouts = [objects.system_in]
    elif "A" not in variables:
        layouts = [dymola.system_in, power_system_toolbox.system_in, *layouts]
    for system_in in layouts:
        if system := system_in(variables, request):
            return system
    request.require_only((*PARTS, "G"), "a first-order model")
    return _first_order(variables, request, name)


def _first_order(variables: Variables, request: Request, name: str | None) -> System:
    names, scope = naming.assign(variables, request)
    values = {key: value_of(variables, names[key]) for key in (*MATRICES, *SIZES) if key in names}
    for key, value in values.items():
        require_shape(value.shape, names[key])
    stored = {key: value for key, value in values.items() if key in MATRICES}
    note_unfilled(stored.values(), (side for value in values.values() for side in value.shape))
    matrices = {key: _matrix(value, names[key], key) for key, value in stored.items()}
    matrices = {key: value for key, value in matrices.items() if value is not None}
    others = {
        name.removeprefix(scope): variable
        for name, variable in variables.items()
        if name.startswith(scope) and name not in names.values() and variable.read
    }
    _refuse_other_meanings(matrices, names, others, request)
    _refuse_open_choices(matrices, others, request)
    labels = {key: _vector(values[key]) for key in SIZES if key in values}
    if "names" in names:
        labels["names"] = _labels(variables, names["names"], labels.get("state_sizes"), request)
    mapped = [names["dt"]] if "dt" in names else []
    times = mapped if "dt" in request.map else sample_time_names(variables, scope)
    dt = request.sample_time(agreed_sample_time(variables, times, request))
    system = System(**matrices, **labels, dt=dt, name=name)
    channels = channel_names(variables, scope, system.inputs, system.outputs)
    if any(channels.values()):
        system = System(**matrices, **labels, **channels, dt=dt, name=name)
    leftovers.review(system, variables, names | ({"dt": times[0]} if times else {}), request)
    if "G" in names:
        return blocks.constrained(system, value_of(variables, names["G"]), names["G"])
    return system


def _matrix(value: Any, name: str, key: str) -> Any:
    """The matrix, or None for MATLAB's two ways to leave one out: [], and D = 0."""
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
    return np.isscalar(value) or (value.dtype.kind in "biufc" and not nonzeros(value))


def _vector(value: Any) -> Any:
    """MATLAB has no flat lists: a single row or column is one."""
    is_line = not sp.issparse(value) and value.size == max(value.shape, default=1)
    return value.ravel() if is_line else value


def _labels(variables: Variables, name: str, sizes: Any, request: Request) -> list[str] | None:
    """The names of the subsystems. In a workspace, `names` may well name something else."""
    variable = variables.get(name)
    try:
        if sizes is None:
            raise InputError("it needs state_sizes beside it")
        if variable and variable.texts:
            texts = variable.texts()
            if not len(texts) == len(set(texts)) == math.prod(sizes.shape):
                raise InputError("it does not hold one distinct name for each of state_sizes")
            return texts
        value = value_of(variables, name)
    except InputError as error:
        if "names" in request.map and sizes is not None:
            raise InputError(f"{name}: {error}") from None
        log.warning("%s is ignored: %s", name, error)
        return None
    require_shape(value.shape, name)
    return as_texts(value, "names")


def _refuse_other_meanings(
    matrices: dict[str, Any], names: dict[str, str], others: Variables, request: Request
) -> None:
    """E is also a common name for a disturbance input, D for damping and M for the mass matrix."""
    shapes = {key: np.shape(value) for key, value in matrices.items()}
    A, E = shapes.get("A", ()), shapes.get("E", ())
    if len(A) == len(E) == 2 and A[0] == A[1] and E != A and "E" not in request.map:
        raise InputError(
            f"{names['E']} is {dimensions(shapes['E'])}, but a mass matrix is square and as "
            f"large as A. If it is an input matrix, use --map B={names['E']}; to ignore it, "
            "use --map E="
        )
    if "D" in shapes and "D" not in request.map and not _is_zero(matrices["D"]):
        fields = {field_of(name): shapes.get(key) for key, name in names.items()}
        fields |= {field_of(n): v.shape for n, v in others.items() if field_of(n) in list("MKmk")}
        for pair in ("MK", "mk"):
            if all(fields.get(each) == shapes["D"] for each in pair):
                raise InputError(
                    f"{names['D']} has the size of {pair[0]} and {pair[1]}, so it may be the "
                    "damping of a second-order model. To ignore it, use --map D=; if it is the "
                    f"feedthrough, use --map D={names['D']}"
                )


def _refuse_open_choices(matrices: dict[str, Any], others: Variables, request: Request) -> None:
    """With B1 and B2 but no B, the user must choose; and then D11 may not be taken for zero."""
    shapes = {key: np.shape(value) for key, value in matrices.items()}
    states = math.prod(shapes.get("A", (0,))[:1])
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
    example = ",".join(f"{key}=NAME" for key in choices)
    shown = {key: naming.with_shapes(others, found) for key, found in choices.items()}
    message = "; ".join(f"there is no {key}, but {each}" for key, each in shown.items())
    message += f". Choose with --map {example}, or leave one out as in --map {min(choices)}="
    # A B or C that only lies beside the model does not keep it from opening without that part.
    own = [n for found in choices.values() for n in found if not n.startswith(naming.AUXILIARY)]
    if request.needs_ports and ("D" in choices or not all(others[n].is_stray for n in own)):
        raise InputError(message)
    log.warning("%s (this matters only to norms)", message)
    for key in ("D", *choices):
        matrices.pop(key, None)


def _could_be(key: str, wanted: tuple[int | None, ...], name: str, others: Variables) -> bool:
    field = name.removeprefix(naming.AUXILIARY)
    if not re.fullmatch(rf"[{key}{key.lower()}](\d+|_\w+)|{key}[a-z]{{1,2}}", field):
        return False
    shape = others[name].shape
    fits = len(shape) == 2 and all(need in (None, n) for need, n in zip(wanted, shape, strict=True))
    return fits and others[name].holds(nonzeros)
