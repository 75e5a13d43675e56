"""Variables that are a whole model: an `ss`, `tf` or `zpk` object, or `num` with `den`."""

import logging
import math

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.blocks import from_polynomials
from netcert.formats.limits import require_coefficients
from netcert.formats.messages import dimensions
from netcert.formats.request import Request
from netcert.formats.variables import Variables, letter_of, naming, value_of
from netcert.formats.variables.sample_time import agreed_sample_time, sample_time_names
from netcert.model import System

log = logging.getLogger(__name__)


def system_in(variables: Variables, request: Request) -> System | None:
    """The object that `--map A=` names, or the only one if nothing else could be the model."""
    objects = [name for name, each in variables.items() if each.model]
    if "A" in request.map:
        is_object = request.map["A"] in objects
        return _read(variables, request.map["A"], request) if is_object else None
    if not objects:
        return None
    leaders = naming.plain_leaders(variables)
    if any(variables[name].side > 1 for name in leaders) or {"A", "B", "C"} <= set(variables):
        log.warning(
            "reading the matrices, and ignoring %s. To read an object, use --map A=NAME",
            naming.with_shapes(variables, objects),
        )
        return None
    alike = [name for name, each in variables.items() if letter_of(name) == "A" and each.side > 1]
    if len(found := list(dict.fromkeys([*objects, *leaders, *alike]))) > 1:
        shown = naming.with_shapes(variables, found)
        raise InputError(f"the model could be {shown}; choose with --map A=NAME")
    system = _read(variables, objects[0], request)
    log.warning("%s is read as the model", naming.with_shapes(variables, objects))
    return system


def _read(variables: Variables, name: str, request: Request) -> System:
    request.require_only(("A",), f"the object {name}")
    read = variables[name].model
    assert read
    try:
        return read(request)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def transfer_function_in(variables: Variables, request: Request) -> System | None:
    """Each row of `num` is an output, as for MATLAB's `tf2ss`."""
    if not {"num", "den"} <= set(variables) or naming.has_candidates(variables):
        return None
    request.require_only((), "a transfer function")
    stored = [value_of(variables, name) for name in ("num", "den")]
    require_coefficients(sum(math.prod(each.shape) for each in stored))
    num, den = (np.atleast_2d(each.toarray() if sp.issparse(each) else each) for each in stored)
    if den.ndim > 2 or 1 not in den.shape:
        raise InputError(f"den is {dimensions(den.shape)}, but it must be one row of coefficients")
    if num.ndim > 2 or len(num) > 1 == num.shape[1]:
        raise InputError(f"num is {dimensions(num.shape)}; save one row for each output")
    require_coefficients(len(num) * den.size)
    times = sample_time_names(variables, "")
    dt = request.sample_time(agreed_sample_time(variables, times, request))
    system = System(**from_polynomials([[row] for row in num], den.ravel()), dt=dt)
    log.warning("num and den are read in descending powers of %s", "z" if dt else "s")
    return system
