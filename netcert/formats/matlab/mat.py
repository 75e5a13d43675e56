"""MATLAB's MAT files: telling the versions apart, and version 4.

SciPy's reader crashes the interpreter on some damaged files and cannot bound what it unpacks, so
versions 4 and 5 are read here, after "MAT-File Format" (MathWorks).
"""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import require_bytes
from netcert.formats.matlab.octave import is_octave_file, octave_variables
from netcert.formats.sparse import from_coordinates, require_real, shape_from
from netcert.formats.text import GZIP, read_text, wrong_type
from netcert.formats.variables import Variable, collected, rows_of_text

_PRECISIONS = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _TEXT, _SPARSE = range(3)
_ENTRY_HEADER_BYTES = 20


def mat_variables(path: Path) -> dict[str, Variable]:
    """The variables of a workspace. Octave gives its text files the same ending."""
    from netcert.formats.matlab.mat5 import HEADER_BYTES, mat5_variables
    from netcert.formats.matlab.mat73 import mat73_variables

    if is_octave_file(path):
        return octave_variables(read_text(path))
    with open(path, "rb") as file:
        head = file.read(HEADER_BYTES)
    version = head[HEADER_BYTES - 4 :]
    if version in (b"\x00\x02IM", b"\x02\x00MI"):
        return mat73_variables(path)
    require_bytes(path.stat().st_size, "the file")
    if 0 in head[:4] and not head.startswith(GZIP):  # later versions begin with text
        return collected(_mat4_variables(memoryview(path.read_bytes())))
    if version in (b"\x00\x01IM", b"\x01\x00MI"):
        return collected(mat5_variables(memoryview(path.read_bytes())))
    raise wrong_type(b"?" if head.startswith(b"MATLAB") else head, "a MAT file")


def _mat4_variables(data: memoryview) -> Iterator[tuple[str, Variable]]:
    damaged = wrong_type(b"?", "a MAT file")
    while data:
        if len(data) < _ENTRY_HEADER_BYTES:
            raise damaged
        order = "<" if int.from_bytes(data[:4], "little") in range(1000) else ">"
        code, rows, columns, is_complex, name_bytes = struct.unpack_from(order + "5I", data)
        precision, layout = divmod(code - (1000 if order == ">" else 0), 10)
        if precision not in range(len(_PRECISIONS)) or layout > _SPARSE or is_complex > 1:
            raise damaged
        dtype = np.dtype(order + _PRECISIONS[precision])
        start = _ENTRY_HEADER_BYTES + name_bytes
        end = start + rows * columns * dtype.itemsize * (1 + is_complex)
        if end > len(data) or name_bytes < 2 or max(rows, columns) >= 2**31:
            raise damaged
        name = bytes(data[_ENTRY_HEADER_BYTES:start]).rstrip(b"\0").decode("latin-1")
        parts = np.frombuffer(data[start:end], dtype).reshape(1 + is_complex, columns, rows)
        read = partial(_mat4_matrix, parts, layout, name)
        text = Variable(None, "text", texts=partial(rows_of_text, parts[0].T))
        yield name, text if layout == _TEXT else Variable(read)
        data = data[end:]


def _mat4_matrix(parts: np.ndarray, layout: int, name: str) -> np.ndarray | sp.sparray:
    """A sparse matrix is a table of row, column and value, whose last row gives the shape."""
    table = parts[0].T
    if layout == _SPARSE and (not len(table) or table.shape[1] not in (3, 4)):
        raise InputError(f"{name} is damaged")
    require_real(parts[1:], name)
    if layout == _FULL:
        return table
    require_real(table[:, 3:], name)
    rows, columns, values = table[:-1, :3].T
    return from_coordinates(values, rows, columns, shape_from(table[-1, :2], name), name)
