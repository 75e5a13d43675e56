"""Models that come in blocks: A11, A12, A21, A22 and their like, or with a constraint matrix G."""

import logging
import re
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import require_shape
from netcert.formats.messages import dimensions, listed
from netcert.formats.request import Request
from netcert.formats.sparse import require_filled
from netcert.formats.variables import Variable, Variables, field_of, scope_of, value_of
from netcert.model import System, as_sparse

log = logging.getLogger(__name__)

BLOCK = re.compile(r"([A-E])_?(\d)(\d?)", re.IGNORECASE)

Grid = dict[tuple[int, int], str]  # the variable at each row and column of blocks


def is_partitioned(names: Collection[str]) -> bool:
    """Whether these are blocks of an A. With an A9 or an A10 among them, they number models."""
    found = [match for match in map(BLOCK.fullmatch, names) if match and match[1] in "Aa"]
    places = {(match[2], match[3]) for match in found}
    rows, columns = {row for row, _ in places}, {column for _, column in places}
    return ("1", "1") in places and len(places) > 2 and rows == columns and "0" not in rows


def joined(variables: Variables, request: Request) -> Variables:
    """The variables, with the blocks of a partitioned model replaced by whole matrices."""
    if "A" in request.map or any(field_of(name) == "A" for name in variables):
        return variables
    scopes = {scope_of(name) for name in variables if BLOCK.fullmatch(field_of(name))}
    scopes = {s for s in scopes if is_partitioned([n.removeprefix(s) for n in variables])}
    if len(scopes) != 1:
        return variables
    scope = scopes.pop()
    grids = {key: _grid(variables, scope, key) for key in "AEBC"}
    sizes = _sizes(variables, grids["A"], 0, {})
    _sizes(variables, grids["A"], 1, sizes)
    whole = {key: scope + request.map.get(key, key) for key in grids}
    whole |= {key: name for key, name in request.map.items() if name in variables}
    first = {name for name, each in variables.items() if each.side == sizes[1]}
    if whole["E"] in first:
        grids["E"] = {(1, 1): whole["E"]}
    elif not (grids["E"] or whole["E"] in variables or "E" in request.map):
        for name in sorted(first & {scope + "M", scope + "M11"}):
            raise InputError(
                f"{name} has the size of {grids['A'][1, 1]}. If it is the mass matrix, and the "
                f"other rows are algebraic, use --map E={name}; to ignore it, use --map E="
            )
    result, layouts = dict(variables), []
    for key, grid in grids.items():
        is_settled = key in request.map or whole[key] in variables
        # A B1 with a row for every state is one choice of inputs, and no block.
        along = {variables[name].shape[key == "C" :][:1] for name in grid.values()}
        if not grid or along == {(sum(sizes.values()),)}:
            continue
        if not is_settled or (key == "E" and whole[key] in first):
            matrix, layout = _whole(variables, key, grid, sizes)
            result = {name: each for name, each in result.items() if name not in grid.values()}
            result[whole[key]] = Variable(partial(sp.csr_array, matrix))
            layouts.append(f"{key} = [{layout}]")
    if whole["E"] not in result:
        layouts.append("with E the identity")
    log.warning("the blocks are read as %s", listed(layouts))
    return result


def constrained(system: System, G: Any, name: str) -> System:
    """E x' = A x + G p + B w with G' x = 0, as one model in x and the multipliers p."""
    G = as_sparse(G, name)
    G = G if G.shape[0] == system.states else G.T
    states, count = G.shape
    if states != system.states or count >= states:
        raise InputError(
            f"{name} is not a constraint matrix: one side must be {system.states}, as in A, "
            "and the other shorter"
        )
    return System(
        sp.block_array([[system.A, G], [G.T, None]]),
        sp.vstack([system.B, sp.csr_array((count, system.inputs))]),
        sp.hstack([system.C, sp.csr_array((system.outputs, count))]),
        system.D,
        sp.block_diag([system.E, sp.csr_array((count, count))]),
        system.dt,
        name=system.name,
        input_names=system.input_names,
        output_names=system.output_names,
    )


def _grid(variables: Variables, scope: str, key: str) -> Grid:
    """With one index, B2 is a row of blocks, C2 a column, and E2 on the diagonal."""
    grid: Grid = {}
    for name in variables:
        match = BLOCK.fullmatch(name.removeprefix(scope)) if name.startswith(scope) else None
        if match and match[1].upper() == key:
            one = int(match[2])
            alone = {"B": (one, 1), "C": (1, one)}.get(key, (one, one))
            place = (one, int(match[3])) if match[3] else alone
            if grid.setdefault(place, name) != name:
                raise InputError(f"{grid[place]} and {name} are the same block; remove one")
    return grid


def _sizes(variables: Variables, grid: Grid, axis: int, known: dict[int, int]) -> dict[int, int]:
    """The height of each row of blocks, or the width of each column, which must fit `known`."""
    sizes = dict(known)
    for place, name in grid.items():
        shape = np.shape(value_of(variables, name)) or (1, 1)
        index = place[axis]
        is_placed = len(shape) == 2 and (index in known or not known)
        if 0 not in shape and not (
            is_placed and sizes.setdefault(index, shape[axis]) == shape[axis]
        ):
            raise InputError(
                f"{name} is {dimensions(shape)}, which does not fit the other blocks. If they are "
                "not parts of one model, name its matrices with --map"
            )
    if not known and (lacking := [name for at, name in grid.items() if at[axis] not in sizes]):
        raise InputError(f"{lacking[0]} is empty, and no other block gives its size")
    return dict(sorted(sizes.items()))


def _whole(variables: Variables, key: str, grid: Grid, states: dict[int, int]) -> tuple[Any, str]:
    """The matrix, in which a missing block is zero, and its layout as MATLAB would write it."""
    heights = _sizes(variables, grid, 0, {} if key == "C" else states)
    widths = _sizes(variables, grid, 1, {} if key == "B" else states)
    shape = sum(heights.values()), sum(widths.values())
    require_shape(shape, key)
    values = {at: variables[name].value for at, name in grid.items()}
    values = {at: value for at, value in values.items() if 0 not in value.shape}
    if key == "A":
        require_filled(values.values(), shape)

    def block(row: int, column: int) -> Any:
        if (value := values.get((row, column))) is None:
            return sp.coo_array((heights[row], widths[column]))
        return as_sparse(value if value.ndim else value.reshape(1, 1), grid[row, column]).tocoo()

    matrix = sp.block_array([[block(row, column) for column in widths] for row in heights])
    rows = (" ".join(grid.get((row, column), "0") for column in widths) for row in heights)
    return matrix, "; ".join(rows)
