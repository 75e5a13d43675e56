"""MAT files of version 5, which MATLAB's `save -v6` and `save -v7` write.

A file is a sequence of tagged elements. A variable is a matrix element, perhaps deflated, that
holds further elements: flags, dimensions, name, and then its contents.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats import limits
from netcert.formats.matlab.lti import object_variable
from netcert.formats.matlab.mcos import Subsystem
from netcert.formats.matlab.values import Cells, Damage, Record, Text, Value, complex_from, texts_of
from netcert.formats.sparse import from_compressed, require_real, shape_from
from netcert.formats.variables import Variable, rows_of_text

HEADER_BYTES = 128
SUBSYSTEM_HEADER_BYTES = 8
OCTAVE_EXCESS_BYTES = 4
PREVIEW_BYTES = 4096  # enough for the flags, dimensions and name of a variable

_INTEGERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_DTYPES = _INTEGERS | {7: "f4", 9: "f8"}
_MATRIX, _DEFLATED = 14, 15  # element types
_ENCODINGS = {16: "utf-8", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17  # array classes
_NUMERIC = range(6, 16)
_OTHER_CLASSES = {1: "a cell array", 2: "a struct array", 4: "text", 16: "a function handle"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@dataclass(frozen=True)
class _Element:
    type: int
    data: memoryview
    order: str

    def children(self) -> Iterator["_Element"]:
        data = self.data
        while data:
            if len(data) < 8:
                raise Damage
            kind, size = struct.unpack_from(self.order + "II", data)
            start, end = 8, 8 + size + (0 if kind == _DEFLATED else -size % 8)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            # Octave overstates the size of an object whose class has a short name, such as `lti`.
            excess = OCTAVE_EXCESS_BYTES if kind == _MATRIX and size % 8 else 0
            if start + size > min(end, len(data) + excess):
                raise Damage
            yield _Element(kind, data[start : start + size], self.order)
            data = data[end:]

    def numbers(self) -> np.ndarray:
        if self.type not in _DTYPES or len(self.data) % int(_DTYPES[self.type][1]):
            raise Damage
        return np.frombuffer(self.data, self.order + _DTYPES[self.type])

    def integers(self) -> list[int]:
        if self.type not in (5, 6) or not 0 < len(self.data) <= PREVIEW_BYTES:
            raise Damage
        return self.numbers().tolist()

    def text(self) -> str:
        return bytes(self.data[:PREVIEW_BYTES]).decode("latin-1")


@dataclass(frozen=True)
class _Array:
    """A matrix element, read as far as its name."""

    flags: int
    shape: tuple[int, ...]
    name: str
    rest: Iterator[_Element]

    @classmethod
    def of(cls, element: _Element) -> "_Array":
        if element.type != _MATRIX:
            raise Damage
        rest = element.children()
        flags = _next(rest).integers()[0]
        shape = () if flags & 0xFF == _OPAQUE else tuple(_next(rest).integers())
        return cls(flags, shape, _next(rest).text(), rest)

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def mat5_variables(data: memoryview) -> Iterator[tuple[str, Variable]]:
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    unpacked = 0
    nameless: list[Callable[[], _Array]] = []  # it follows the variables that refer to it
    objects = Subsystem(partial(_subsystem_cells, nameless, order), order)
    for element in _Element(0, data[HEADER_BYTES:], order).children():
        preview, size = _unpacked(element, PREVIEW_BYTES)
        head = _Array.of(preview)
        if head.kind == _STRUCT and math.prod(head.shape) == 1:  # unpacked now, for its fields
            unpacked += size
            limits.require_bytes(unpacked, "unpacked, the structs of the file")
        whole = partial(_whole, element, size, head.name or "the block of objects")
        if head.name:
            yield from _variables(head.name, head, whole, objects)
        else:
            nameless.append(whole)


def _subsystem_cells(nameless: list[Callable[[], _Array]], order: str) -> Value:
    """The bytes of the variable without a name are a MAT file with a short header."""
    if len(nameless) != 1:
        raise Damage
    inner = _Element(0, _next(nameless[0]().rest).data[SUBSYSTEM_HEADER_BYTES:], order)
    systems = _value(_next(inner.children()))
    return systems.fields.get("MCOS", lambda: None)() if isinstance(systems, Record) else None


def _next(elements: Iterator[_Element]) -> _Element:
    element = next(elements, None)
    if element is None:
        raise Damage
    return element


def _unpacked(element: _Element, limit: int) -> tuple[_Element, int]:
    """Up to `limit` bytes of a deflated element, and the size that it declares."""
    if element.type != _DEFLATED:
        return element, len(element.data)
    try:
        stream = zlib.decompressobj()
        data = memoryview(stream.decompress(element.data, 8 + limit))
        kind, size = struct.unpack_from(element.order + "II", data)
    except (zlib.error, struct.error):
        raise Damage from None
    if size < limit and not stream.eof:  # only at its end does zlib test the checksum
        raise Damage
    return _Element(kind, data[8 : 8 + size], element.order), size


def _whole(element: _Element, size: int, name: str) -> _Array:
    limits.require_bytes(size, f"unpacked, {name}")
    return _Array.of(_unpacked(element, size + 8)[0])


def _variables(
    name: str, head: _Array, whole: Callable[[], _Array], objects: Subsystem, depth: int = 1
) -> Iterator[tuple[str, Variable]]:
    if head.kind in _NUMERIC or head.kind == _SPARSE:
        yield name, Variable(partial(_matrix, head, whole, name), declared_shape=lambda: head.shape)
    elif head.kind == _STRUCT and math.prod(head.shape) == 1:
        if depth > limits.MAX_NESTING:
            raise InputError(f"structs are nested past the limit of {limits.MAX_NESTING} levels")
        for field, element in _fields(whole()):
            if not element.data:  # a field that was never set has no header
                yield f"{name}.{field}", Variable(partial(np.zeros, (0, 0)))
            else:
                read = partial(_Array.of, element)
                yield from _variables(f"{name}.{field}", read(), read, objects, depth + 1)
    elif head.kind in (_OBJECT, _OPAQUE):
        if head.kind == _OPAQUE:
            _next(head.rest)  # the type system comes before the class
        content = partial(objects.resolved, lambda: _content(whole()))
        yield name, object_variable(_next(head.rest).text(), content)
    else:
        kind = _OTHER_CLASSES.get(head.kind, "of an unknown class")
        yield name, Variable(None, kind, texts=lambda: texts_of(_content(whole())))


def _value(element: _Element) -> Value:
    return _content(_Array.of(element)) if element.data else np.zeros((0, 0))


def _content(array: _Array) -> Value:
    if array.kind == _OPAQUE:  # after its type system and its class comes the data, or a reference
        inner = _Array.of(_next(islice(array.rest, 2, None)))
        return None if inner.kind == _OPAQUE else _content(inner)
    if array.kind in _NUMERIC or array.kind == _SPARSE:
        return _matrix(array, lambda: array, "one of its matrices", may_be_complex=True)
    if array.kind == _TEXT:
        return Text(_rows(array))
    if array.kind not in (_CELL, _STRUCT, _OBJECT):
        return None
    limits.require_cells(array.shape)
    count = math.prod(array.shape)
    if array.kind == _CELL:
        items = [partial(_value, _next(array.rest)) for _ in range(count)]
        return Cells(array.shape, items)
    if array.kind == _OBJECT:
        _next(array.rest)  # its class
    fields = islice(_fields(array), limits.MAX_CELLS if count else 0)
    return Record({name: partial(_value, element) for name, element in fields}, count)


def _rows(array: _Array) -> list[str]:
    if len(array.shape) != 2 or min(array.shape) < 0:
        raise InputError("it is neither text nor a cell array of texts")
    element = _next(array.rest)
    if encoding := _ENCODINGS.get(element.type):
        ending = "" if encoding == "utf-8" else {"<": "-le", ">": "-be"}[element.order]
        text = bytes(element.data).decode(encoding + ending, "replace")
        if len(text) == math.prod(array.shape) > 0:  # counted in characters, as SciPy does
            return [text[row :: array.shape[0]].rstrip(" \0") for row in range(array.shape[0])]
        codes = np.frombuffer(text.encode("utf-16-le"), "<u2")
    else:
        codes = element.numbers()
    if codes.size != math.prod(array.shape):
        raise Damage
    return rows_of_text(codes.reshape(array.shape, order="F"))


def _fields(array: _Array) -> Iterator[tuple[str, _Element]]:
    width, names = _next(array.rest).integers()[0], _next(array.rest).data
    for start in range(0, len(names), max(width, 1)):
        name = bytes(names[start : start + width]).partition(b"\0")[0]
        yield name.decode("latin-1"), _next(array.rest)


def _matrix(
    head: _Array, whole: Callable[[], _Array], name: str, may_be_complex: bool = False
) -> np.ndarray | sp.sparray:
    """The numbers as stored: MATLAB keeps whole doubles in the narrowest type that is exact."""
    is_logical, is_complex = head.flags & _LOGICAL_FLAG, bool(head.flags & _COMPLEX_FLAG)
    if head.kind != _SPARSE and not is_logical:
        limits.require_entries(head.shape, name)
    if len(head.shape) != 2:
        raise InputError(f"{name} has {len(head.shape)} dimensions, but a matrix has 2")
    shape = shape_from(head.shape, name)
    elements = list(islice(whole().rest, 5))
    # Octave gives a sparse logical matrix the class of a full one; only its elements tell.
    is_sparse = head.kind == _SPARSE or bool(is_logical and len(elements) == 3)
    if len(elements) != 1 + 2 * is_sparse + is_complex:
        raise Damage
    imaginary = elements.pop().numbers() if is_complex else np.zeros(0)
    if is_sparse or not may_be_complex:
        require_real(imaginary, name)
    values = elements.pop()
    if not is_sparse:
        entries = values.numbers()
        if entries.size != math.prod(shape):
            raise Damage
        if imaginary.any():
            entries = complex_from(entries, imaginary)
        return entries.reshape(shape, order="F")
    rows, pointers = (element.numbers() for element in elements)
    count = int(pointers[-1]) if pointers.size and pointers.dtype.kind in "iu" else 0
    # MATLAB may tag the single bytes of a logical matrix as doubles.
    is_bytes = is_logical and len(values.data) < 8 * count
    entries = np.frombuffer(values.data, np.uint8) if is_bytes else values.numbers()
    return from_compressed(entries[:count], rows[:count], pointers, shape, name, by_column=True)
