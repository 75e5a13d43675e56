"""The `ss`, `tf` and `zpk` objects of MATLAB's Control System Toolbox and Octave's control package.

MATLAB keeps the numbers in the property `Data_`. Before R2006a it kept them in the object itself,
with the sample time and the names in a parent `lti`, as Octave does.
"""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from netcert.errors import InputError
from netcert.formats.blocks import from_polynomials, from_roots
from netcert.formats.limits import require_coefficients, require_shape
from netcert.formats.matlab.values import Cells, Part, Record, Value, is_numeric, texts_of
from netcert.formats.npz.archive import single_number
from netcert.formats.request import Request
from netcert.formats.sparse import nonzeros, require_filled
from netcert.formats.variables import Variable
from netcert.model import System
from netcert.model.channels import distinct_names

OCTAVE_STATIC_GAIN = -2  # in place of a sample time

_OTHER_MODELS = re.compile(r"\w*(ss|tf|zpk)|pid(std)?2?|id(poly|proc|grey)")
_DELAY = re.compile(r"\w*delay\w*|td")

Properties = dict[str, Part]


def object_variable(class_name: str, content: Part, tool: str = "a MATLAB") -> Variable:
    kind = f"{tool} {class_name} object"
    if class_name in _READERS or _OTHER_MODELS.fullmatch(class_name):
        return Variable(None, kind, model=partial(_system, class_name, content))
    return Variable(None, kind)


def _system(class_name: str, content: Part, request: Request) -> System:
    if class_name not in _READERS:
        raise InputError(
            f"netcert reads ss, tf and zpk objects, but not {class_name}. Convert it with ss() "
            "and save that"
        )
    properties = _properties(content())
    _refuse_delays(properties)
    own = single_number(_numbers(_get(properties, "ts", "tsam"), "Ts"), "Ts")
    dt = request.sample_time(None if own == OCTAVE_STATIC_GAIN else own)
    system = _READERS[class_name](properties)
    if "iosize" in properties:
        size = _dense(properties["iosize"](), "size")
        if not np.array_equal(size.ravel(), system.D.shape):
            raise InputError("its matrices do not have the size that it declares")
    return System(
        *(system.A, system.B, system.C, system.D, system.E, dt),
        name=" ".join(_texts(properties, "name")) or None,
        input_names=distinct_names(_texts(properties, "inputname", "inname"), system.inputs, "u"),
        output_names=distinct_names(
            _texts(properties, "outputname", "outname"), system.outputs, "y"
        ),
    )


def _properties(value: Value) -> Properties:
    """Those of the object, its data and its parent together, in one spelling."""
    properties = _fields(value)
    for key in ("data", "lti"):
        if key in properties:
            properties |= _fields(properties[key]())
    return properties


def _fields(value: Value) -> Properties:
    if not isinstance(value, Record):
        raise _unknown_layout("data")
    if value.count != 1:
        raise InputError(
            f"it is an array of {value.count} models. Save one of them, such as sys(:,:,1)"
        )
    return {key.lower().rstrip("_"): part for key, part in value.fields.items()}


def _get(properties: Properties, *spellings: str) -> Value:
    for key in spellings:
        if key in properties:
            return properties[key]()
    raise _unknown_layout(spellings[0])


def _unknown_layout(key: str) -> InputError:
    return InputError(
        f"netcert cannot find its {key}: the file is damaged, or has a layout that netcert does "
        "not know. Save the matrices: [A,B,C,D,E,Ts] = dssdata(sys); "
        "save('model.mat','A','B','C','D','E','Ts'). They hold no delays, so first replace any"
    )


def _numbers(value: Value, name: str) -> Any:
    """Old releases wrap a matrix in a cell, and Octave wraps a polynomial in an object."""
    if isinstance(value, Cells) and len(value.items) == 1:
        value = value.items[0]()
    elif isinstance(value, Record) and "poly" in value.fields:
        value = value.fields["poly"]()
    if not is_numeric(value):
        raise _unknown_layout(name)
    require_shape(np.shape(value), name)  # type: ignore[arg-type]
    return value


def _texts(properties: Properties, *spellings: str) -> list[str]:
    """Names do not change the model, so it does without those that cannot be read."""
    try:
        return texts_of(_get(properties, *spellings))
    except InputError:
        return []


def _refuse_delays(properties: Properties) -> None:
    """An internal delay adds to B, C and D even if it is zero."""
    if "data" in properties:
        delays = _fields(_get(properties, "delay"))
    else:
        delays = {key: part for key, part in properties.items() if _DELAY.fullmatch(key)}
    for key, part in delays.items():
        times = _numbers(part(), "delays")
        if math.prod(times.shape) if key == "internal" else nonzeros(times):
            raise InputError(
                "it has delays, and a proof without them would be about another model. Replace "
                "them before saving: exactly with absorbDelay(sys) in discrete time, or "
                "approximately with pade(sys, ORDER)"
            )


def _state_space(properties: Properties) -> System:
    matrices = {key: _numbers(_get(properties, key.lower()), key) for key in "ABCDE"}
    require_filled(matrices.values())
    if 0 in matrices["A"].shape:
        return System(D=matrices["D"])
    return System(**matrices | ({"E": None} if 0 in matrices["E"].shape else {}))


def _transfer_function(properties: Properties) -> System:
    """Also with `Variable` 'z^-1' the powers descend, since both lists are padded to one length."""
    return System(**from_polynomials(_table(properties, "num"), _table(properties, "den")))


def _zeros_and_poles(properties: Properties) -> System:
    gains = _dense(_get(properties, "k"), "k")
    require_coefficients(gains.size)
    return System(**from_roots(_table(properties, "z"), _table(properties, "p"), gains.tolist()))


def _table(properties: Properties, key: str) -> list[list[np.ndarray]]:
    """A list of numbers for each output and input."""
    cells = _get(properties, key)
    if not isinstance(cells, Cells) or len(cells.shape) != 2 or not cells.items:
        raise _unknown_layout(key)
    lists, count = [], 0
    for item in cells.items:
        lists.append(_dense(item(), key).ravel())
        require_coefficients(count := count + max(lists[-1].size, 1))
    return [lists[row :: cells.shape[0]] for row in range(cells.shape[0])]


def _dense(value: Value, name: str) -> np.ndarray:
    if not isinstance(numbers := _numbers(value, name), np.ndarray):
        raise _unknown_layout(name)
    return numbers


_READERS: dict[str, Callable[[Properties], System]] = {
    "ss": _state_space,
    "tf": _transfer_function,
    "zpk": _zeros_and_poles,
}
