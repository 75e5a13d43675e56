"""The workspace that the Power System Toolbox's `svm_mgen` leaves.

A is `a_mat`. Each kind of input has its own B, such as `b_vr`, each kind of output its own C, such
as `c_p`, and a pair has a D, such as `d_pvr`, where the toolbox does not take it for zero.
"""

import logging

import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.limits import require_shape
from netcert.formats.messages import listed
from netcert.formats.request import Request
from netcert.formats.sparse import nonzeros, require_filled
from netcert.formats.variables import Variables, value_of
from netcert.model import Sparse, System, as_sparse

log = logging.getLogger(__name__)

SIGNS = {"NumStates", "mac_state", "b_vr", "b_pr", "b_pm", "c_spd"}
# The toolbox's own departures from the rule that names a D, by output and input.
IRREGULAR = {
    ("pf1", "dcr"): "d_pf1cdr",
    ("pf1", "dci"): "d_pf1cdi",
    ("dcir", "dcr"): "d_idcdcr",
    ("dcii", "dci"): "d_idcdci",
    ("Vdci", "dci"): "d_Vdcdci",
}


def system_in(variables: Variables, request: Request) -> System | None:
    if "a_mat" not in variables or not SIGNS & set(variables):
        return None
    request.require_only(("B", "C", "D"), "a workspace of the Power System Toolbox")
    A = System(_matrix(variables, "a_mat")).A
    states = A.shape[0]
    B, C = (_kinds(variables, request, key, states) for key in "BC")
    grid = {
        (y, u): _feedthrough(variables, y, u, (C[y].shape[0], B[u].shape[1])) for y in C for u in B
    }
    blocks = {
        (y, u): _matrix(variables, name) if name else sp.csr_array((C[y].shape[0], B[u].shape[1]))
        for (y, u), name in grid.items()
    }
    D = sp.block_array([[blocks[y, u] for u in B] for y in C]) if grid else None
    if "D" in request.map:
        D = _matrix(variables, request.map["D"]) if request.map["D"] else None
    elif not request.map and (spare := _spare(variables, set(grid.values()))):
        log.warning("ignoring %s, which fit no pair of an input and an output", listed(spare))
    log.warning(
        "a_mat is read as A, with the inputs of %s and the outputs of %s%s",
        *(listed(each) or "none" for each in (B, C)),
        ". Choose among them with --inputs and --outputs" if len(grid) > 1 else "",
    )
    return System(
        A,
        sp.hstack(list(B.values())) if B else None,
        sp.vstack(list(C.values())) if C else None,
        D,
        dt=request.sample_time(None),
        input_names=_channels({name: each.shape[1] for name, each in B.items()}),
        output_names=_channels({name: each.shape[0] for name, each in C.items()}),
    )


def _matrix(variables: Variables, name: str) -> Sparse:
    value = value_of(variables, name)
    require_shape(value.shape, name)
    require_filled([value])
    return as_sparse(value, name)


def _kinds(variables: Variables, request: Request, key: str, states: int) -> dict[str, Sparse]:
    """The matrices of inputs or of outputs: the one that is mapped, or all that fit A."""
    axis = int(key == "C")
    shapes = {name: each.shape for name, each in variables.items() if len(each.shape) == 2}
    fitting = [name for name, shape in shapes.items() if shape[axis] == states and 0 not in shape]
    if key not in request.map:
        names = sorted(name for name in fitting if name.startswith(f"{key.lower()}_"))
        return {name: _matrix(variables, name) for name in names}
    found = {name: _matrix(variables, name) for name in [request.map[key]] if name}
    for name in set(found) - set(fitting):
        raise InputError(f"{name} does not fit as {key}: a_mat has {states} states")
    return found


def _feedthrough(variables: Variables, C: str, B: str, shape: tuple[int, int]) -> str | None:
    output, input = C.removeprefix("c_"), B.removeprefix("b_")
    names = (f"d_{output}{input}", f"d_{output}_{input}", IRREGULAR.get((output, input), ""))
    return next((n for n in names if n in variables and variables[n].shape == shape), None)


def _spare(variables: Variables, used: set[str | None]) -> list[str]:
    named = (name for name in variables if name.startswith("d_") and name not in used)
    return [name for name in named if name != "d_vector" and variables[name].holds(nonzeros)]


def _channels(counts: dict[str, int]) -> list[str]:
    return [f"{name}[{k}]" for name, count in counts.items() for k in range(1, count + 1)]
