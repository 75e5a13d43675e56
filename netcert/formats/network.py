"""Subsystems and edges, each with its own small matrices, stacked into one system."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import require_entries, require_shape
from netcert.formats.messages import dimensions
from netcert.formats.request import SIZES
from netcert.formats.sparse import require_filled
from netcert.model.matrices import as_array, as_sparse

# The sizes along the rows and the columns of each matrix, as positions in SIZES.
AXES = {"A": (0, 0), "B": (0, 1), "C": (2, 0), "D": (2, 1), "E": (0, 0)}
EDGE_MATRICES = ("A", "E")


@dataclass(frozen=True)
class Subsystem:
    """Two-dimensional matrices whose shapes agree."""

    name: str
    matrices: Mapping[str, Any]
    sizes: tuple[int, int, int]  # states, inputs, outputs


@dataclass(frozen=True)
class Edge:
    source: int
    target: int
    matrices: Mapping[str, Any]


class ShapeError(InputError):
    """A matrix does not fit; `key` says which, so that the caller can find its line."""

    key: str


def checked_block(value: Any, name: str) -> Any:
    """An array from elsewhere as finite doubles. A number or a flat list stays unshaped."""
    if sp.issparse(value):
        return as_sparse(value, name)
    value = as_array(value, name)
    require_shape(value.shape, name)
    if value.ndim <= 2 and value.dtype == np.float64 and np.isfinite(value).all():
        return value
    return as_sparse(np.atleast_2d(value), name).toarray().reshape(value.shape)


def subsystem(name: str, given: Mapping[str, Any]) -> Subsystem:
    """Shape numbers and flat lists in the one way that fits, and check every shape."""
    given = {key: value for key, value in given.items() if value.shape != (0,) or key == "A"}
    if "A" not in given and set(given) != {"D"}:
        raise InputError("A is missing; only a static gain, D alone, may do without")
    A = fitted("A", given.get("A", np.zeros((0, 0))), None, None, "")
    states = A.shape[0]
    if A.shape[1] != states:
        raise _misfit("A", f"A is {dimensions(A.shape)}, but it must be square")
    matrices = {"A": A}
    for key, rows, columns in (("B", states, None), ("C", None, states), ("E", states, states)):
        if key in given:
            matrices[key] = fitted(key, given[key], rows, columns, f"A has {_states(states)}")
    unknown = 0 if states or "D" not in given else None
    inputs = matrices["B"].shape[1] if "B" in matrices else unknown
    outputs = matrices["C"].shape[0] if "C" in matrices else unknown
    if "D" in given:
        reason = f"C and B make it {outputs}x{inputs}"
        matrices["D"] = fitted("D", given["D"], outputs, inputs, reason)
        outputs, inputs = matrices["D"].shape
    return Subsystem(name, matrices, (states, inputs or 0, outputs or 0))


def edge(parts: Sequence[Subsystem], source: int, target: int, given: Mapping[str, Any]) -> Edge:
    if source == target:
        raise InputError("an edge joins two subsystems; add this to the subsystem's own A or E")
    if not given:
        raise InputError("A is missing")
    rows, columns = parts[target].sizes[0], parts[source].sizes[0]
    reason = f"{parts[target].name} has {_states(rows)} and {parts[source].name} has {columns}"
    shaped = {key: fitted(key, value, rows, columns, reason) for key, value in given.items()}
    return Edge(source, target, shaped)


def stacked(
    parts: Sequence[Subsystem], edges: Sequence[Edge], check: Callable[..., None] = require_filled
) -> dict[str, Any]:
    """The matrices and sizes of the whole network, as arguments for `System`."""
    whole, sizes = side_by_side(parts, edges, AXES)
    check(whole.values())
    lacks_mass_matrix = np.repeat(["E" not in part.matrices for part in parts], sizes[0])
    whole["E"] = whole["E"] + sp.diags_array(lacks_mass_matrix.astype(float))
    return whole | dict(zip(SIZES, sizes, strict=True))


def side_by_side(
    parts: Sequence[Subsystem], edges: Sequence[Edge], axes: Mapping[str, tuple[int, int]]
) -> tuple[dict[str, Any], np.ndarray]:
    """A sparse matrix for each key of `axes`, and the states, inputs and outputs of the parts."""
    sizes = np.array([part.sizes for part in parts], dtype=np.int64).T
    starts = np.pad(np.cumsum(sizes, axis=1), ((0, 0), (1, 0)))
    blocks = [*(Edge(index, index, part.matrices) for index, part in enumerate(parts)), *edges]
    return {key: _placed(key, blocks, *starts[list(along)]) for key, along in axes.items()}, sizes


def _states(count: int) -> str:
    return "1 state" if count == 1 else f"{count} states"


def _misfit(key: str, message: str) -> ShapeError:
    error = ShapeError(message)
    error.key = key
    return error


def fitted(key: str, value: Any, rows: int | None, columns: int | None, reason: str) -> Any:
    """The matrix with that many rows and columns, where None stands for any number."""
    if value.ndim == 0 and rows is not None and columns is not None and value == 0:
        return sp.coo_array((rows, columns))
    if value.ndim < 2:
        size = value.size
        shapes = {(size, 1), (1, size)} if size else {(0, 0)}
        fitting = [(h, w) for h, w in shapes if rows in (None, h) and columns in (None, w)]
        if len(fitting) == 1:
            return value.reshape(fitting[0])
        what = "one number" if size == 1 else f"a flat list of {size} numbers"
        but = "" if fitting else f", but {reason}"
        raise _misfit(key, f"{key} is {what}{but}; give it as a list of rows")
    height, width = value.shape
    if rows in (None, height) and columns in (None, width):
        return value
    hint = ". Is it transposed?" if rows in (None, width) and columns in (None, height) else ""
    raise _misfit(key, f"{key} is {height}x{width}, but {reason}{hint}")


def _placed(
    key: str, blocks: Sequence[Edge], row_starts: np.ndarray, column_starts: np.ndarray
) -> sp.coo_array:
    """One sparse matrix with each block at its place."""
    blocks = [block for block in blocks if key in block.matrices]
    require_shape((row_starts[-1], column_starts[-1]), key)
    require_entries([sum(block.matrices[key].size for block in blocks)], key)
    tops, lefts = row_starts.tolist(), column_starts.tolist()
    values, rows, columns = [np.zeros(0)], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for block in blocks:
        matrix = block.matrices[key]
        if isinstance(matrix, np.ndarray):
            row, column = matrix.nonzero()
            values.append(matrix[row, column])
        else:
            entries = matrix.tocoo()
            row, column = entries.coords
            values.append(entries.data)
        rows.append(np.add(row, tops[block.target], dtype=np.int32))
        columns.append(np.add(column, lefts[block.source], dtype=np.int32))
    places = np.concatenate(rows), np.concatenate(columns)
    return sp.coo_array((np.concatenate(values), places), shape=(tops[-1], lefts[-1]))
