"""Sparse matrices from the index arrays of a file. SciPy trusts indices, so all are checked."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import MAX_EMPTY_SIDE, require_shape
from netcert.formats.messages import dimensions

log = logging.getLogger(__name__)


def shape_from(sides: np.ndarray | Sequence[float], name: str) -> tuple[int, int]:
    values = np.asarray(sides).ravel()
    if values.size != 2 or not _is_whole(values):
        raise InputError(f"the shape of {name} must be two whole numbers")
    shape = int(values[0]), int(values[1])
    require_shape(shape, name)
    return shape


def from_compressed(
    data: np.ndarray,
    indices: np.ndarray,
    indptr: np.ndarray,
    shape: tuple[int, int],
    name: str,
    by_column: bool = False,
) -> sp.sparray:
    """A CSR matrix or, `by_column`, a CSC matrix."""
    lines, width = shape[::-1] if by_column else shape
    line, across = ("column", "row") if by_column else ("row", "column")
    data = _values(data, name)
    indices = _indices(indices, len(data), 0, width, f"{across} index", name)
    indptr = _indices(indptr, lines + 1, 0, len(data) + 1, f"{line} pointer", name)
    if indptr[0] != 0 or indptr[-1] != len(data) or np.any(indptr[1:] < indptr[:-1]):
        raise InputError(
            f"the {line} pointers (indptr) of {name} must rise from 0 to its {len(data)} entries"
        )
    return (sp.csc_array if by_column else sp.csr_array)((data, indices, indptr), shape=shape)


def from_coordinates(
    data: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, int],
    name: str,
    first: int = 1,
) -> sp.coo_array:
    """A matrix from entries whose rows and columns count from `first`."""
    data = _values(data, name)
    rows = _indices(rows, len(data), first, shape[0], "row index", name)
    columns = _indices(columns, len(data), first, shape[1], "column index", name)
    return sp.coo_array((data, (rows, columns)), shape=shape)


def nonzeros(value: Any) -> int:
    return int(np.count_nonzero(value.data if sp.issparse(value) else value))


def require_filled(matrices: Collection[Any], sides: Iterable[int] = ()) -> None:
    """Limit the rows and columns of a model that no entry accounts for. `sides` adds others."""
    if doubt := _emptiness(matrices, sides):
        raise InputError(
            f"{doubt}. The limit is {MAX_EMPTY_SIDE:,} more than the entries. Is the shape right?"
        )


def note_unfilled(matrices: Collection[Any], sides: Iterable[int] = ()) -> None:
    """For the layouts in which netcert saves a model: whatever it wrote must open."""
    if doubt := _emptiness(matrices, sides):
        log.warning("%s. Is the shape right?", doubt)


def _emptiness(matrices: Collection[Any], sides: Iterable[int]) -> str | None:
    side = max((*sides, *(n for each in matrices for n in each.shape)), default=0)
    if side > MAX_EMPTY_SIDE and side > MAX_EMPTY_SIDE + (count := sum(map(nonzeros, matrices))):
        return (
            f"the model is declared with {side:,} rows or columns, but its nonzero entries number "
            f"{count:,}"
        )
    return None


def require_real(imaginary: np.ndarray, name: str) -> None:
    if imaginary.any():
        raise InputError(f"{name} is complex; netcert analyses real systems only")


def require_distinct(matrix: sp.coo_array, name: str) -> None:
    """Some programs add repeated entries and others keep the last, so none is allowed."""
    places = np.sort(matrix.row.astype(np.int64) * matrix.shape[1] + matrix.col)
    repeated = places[1:][places[1:] == places[:-1]]
    if repeated.size:
        row, column = divmod(int(repeated[0]), matrix.shape[1])
        raise InputError(f"{name} has a duplicate entry at row {row + 1}, column {column + 1}")


def _is_whole(values: np.ndarray) -> bool:
    if values.dtype.kind == "f":
        return bool(np.all(np.isfinite(values)) and np.all(values == np.floor(values)))
    return values.dtype.kind in "iu"


def _values(data: np.ndarray, name: str) -> np.ndarray:
    """The entries in a type that scipy.sparse takes: native byte order, and no half precision."""
    if data.ndim != 1 or data.dtype.kind not in "biufc":
        raise InputError(f"the entries of {name} must be a flat list of numbers")
    native = data.dtype.newbyteorder("=")
    return data.astype(np.float32 if native == np.float16 else native, copy=False)


def _indices(
    values: np.ndarray, count: int, first: int, size: int, kind: str, name: str
) -> np.ndarray:
    """Exactly `count` indices into `size` places, counted from 0."""
    if values.shape != (count,):
        found = dimensions(values.shape) or 1
        raise InputError(f"{name} needs {count} values of its {kind}, but has {found}")
    if not _is_whole(values):
        raise InputError(f"each {kind} of {name} must be a whole number")
    for extreme in (int(values.min()), int(values.max())) if count else ():
        if not first <= extreme < first + size:
            raise InputError(
                f"{name} has the {kind} {extreme}, which is out of range "
                f"({first} to {first + size - 1})"
            )
    indices = values.astype(np.int32, copy=False)  # the limits keep every index below 2**31
    return indices - first if first else indices
