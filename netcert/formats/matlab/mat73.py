"""MAT files of version 7.3, which are HDF5.

On a damaged file the HDF5 library can crash or loop for ever, so it runs in a child process of this
same Python, under a time limit. The child is `mat73_child.py`.
"""

import io
import json
import math
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError, import_extra
from netcert.formats import limits
from netcert.formats.matlab.lti import object_variable
from netcert.formats.matlab.mcos import Subsystem
from netcert.formats.matlab.values import (
    Cells,
    Damage,
    Part,
    Record,
    Text,
    Value,
    complex_from,
    texts_of,
)
from netcert.formats.sparse import from_compressed, require_real, shape_from
from netcert.formats.variables import Variable, rows_of_text

BASE_SECONDS = 15.0
SLOWEST_BYTES_PER_SECOND = 1e6
TIGHTEST_PACKING = 1032

Arrays = dict[str, np.ndarray]


def mat73_variables(path: Path) -> dict[str, Variable]:
    import_extra("h5py", "hdf5", "reading a MAT file of version 7.3")
    listing, small = _ask(path, "listing", "", 0)
    objects = Subsystem(partial(_subsystem_cells, path), "<")

    def variable(name: str, entry: dict[str, Any]) -> Variable:
        content = partial(_fetched, path, name)
        if "class" in entry:
            return object_variable(entry["class"], partial(objects.resolved, content))
        if "kind" in entry:
            return Variable(None, entry["kind"], texts=lambda: texts_of(content()))
        read = partial(_matrix, path, name, entry, small)
        return Variable(read, declared_shape=partial(_shape, entry))

    return {name: variable(name, entry) for name, entry in listing.items()}


def _ask(path: Path, task: str, wanted: str | int, size: int) -> tuple[dict[str, Any], Arrays]:
    """The answer to one of the child's tasks, with the arrays that it refers to."""
    child = Path(__file__).with_name("mat73_child.py")
    order = {
        "path": str(path),
        "task": task,
        "wanted": wanted,
        "nesting": limits.MAX_NESTING,
        "bytes": limits.MAX_BYTES,
        "room": _most_bytes(path),
        "cells": limits.MAX_CELLS,
    }
    try:
        reply = subprocess.run(
            [sys.executable, "-P", child],
            input=json.dumps(order).encode(),
            capture_output=True,
            timeout=BASE_SECONDS + size / SLOWEST_BYTES_PER_SECOND,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise InputError("the MAT file is damaged: the HDF5 library does not finish") from None
    except subprocess.CalledProcessError:
        raise Damage from None
    with np.load(io.BytesIO(reply.stdout), allow_pickle=False) as stored:
        arrays = dict(stored)
    return json.loads(arrays.pop("listing").item()), arrays


def _fetched(path: Path, name: str) -> Value:
    return _value(*_ask(path, "contents", name, path.stat().st_size))


def _subsystem_cells(path: Path) -> Value:
    """They hold every object of a workspace, so they are fetched a run at a time."""
    known: dict[int, Part] = {}

    def fetch(first: int) -> int:
        reply, arrays = _ask(path, "subsystem", first, path.stat().st_size)
        known.update(enumerate((partial(_value, each, arrays) for each in reply["run"]), first))
        return int(reply["count"])

    def cell(position: int) -> Value:
        if position not in known:
            fetch(position)
        return known[position]()

    count = fetch(0)
    return Cells((count, 1), [partial(cell, position) for position in range(count)])


def _most_bytes(path: Path) -> int:
    """HDF5 fills in what was never written. Deflate alone cannot pack more tightly than this."""
    most = max(limits.MAX_FREELY_UNPACKED, TIGHTEST_PACKING * path.stat().st_size)
    return min(most, limits.MAX_BYTES)


def _value(entry: dict[str, Any], arrays: Arrays) -> Value:
    def part(inner: dict[str, Any]) -> Part:
        return partial(_value, inner, arrays)

    if "too_large" in entry:
        raise InputError("it holds more than the limit for a file this small")
    if "cells" in entry:
        return Cells(tuple(entry["shape"]), list(map(part, entry["cells"])))
    if "fields" in entry:
        return Record({key: part(each) for key, each in entry["fields"].items()})
    if "shapes" not in entry:
        return None
    value = _assembled(entry, arrays, "one of its matrices", may_be_complex=True)
    if not entry["is_text"]:
        return value
    return Text(rows_of_text(np.atleast_2d(value.real))) if not sp.issparse(value) else None


def _shape(entry: dict[str, Any]) -> tuple[int, ...]:
    if entry["rows"] is not None:
        return entry["rows"], math.prod(entry["shapes"]["jc"]) - 1
    return (0, 0) if entry["is_empty"] else tuple(entry["shapes"]["data"][::-1])


def _matrix(path: Path, name: str, entry: dict[str, Any], small: Arrays) -> np.ndarray | sp.sparray:
    limits.require_bytes(entry["bytes"], f"unpacked, {name}")
    for shape in entry["shapes"].values():
        limits.require_entries(shape, name)
    is_sent = all(f"{entry['number']}_{part}" in small for part in entry["shapes"])
    arrays = small if is_sent else _ask(path, "listing", name, entry["bytes"])[1]
    return _assembled(entry, arrays, name)


def _assembled(
    entry: dict[str, Any], arrays: Arrays, name: str, may_be_complex: bool = False
) -> Any:
    """MATLAB stores a dense array transposed, and a sparse one by columns."""
    parts = {part: arrays[f"{entry['number']}_{part}"] for part in entry["shapes"]}
    values = parts.get("data", np.zeros(0))
    if values.dtype.names == ("real", "imag"):
        if not may_be_complex:
            require_real(values["imag"], name)
        values = complex_from(values["real"], values["imag"]) if may_be_complex else values["real"]
    elif values.dtype.names:
        raise Damage
    if entry["is_empty"]:  # the data are then its dimensions
        shape = shape_from(values, name)
        return np.zeros(shape if 0 in shape else (0, 0))
    if entry["rows"] is None:
        return values.T
    pointers, rows = parts["jc"].ravel(), parts.get("ir", np.zeros(0))
    shape = shape_from([entry["rows"], len(pointers) - 1], name)
    return from_compressed(values.ravel(), rows.ravel(), pointers, shape, name, by_column=True)
