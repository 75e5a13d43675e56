"""M q'' + damping q' + K q = B w, y = C q + Cv q' + D w, among the variables of a file.

Damping is D in most collections, E in the Oberwolfach collection and M-M.E.S.S., and C in books on
structures. Each letter has another meaning too, so the shapes must leave one reading.
"""

import logging
from typing import Any

from netcert.errors import InputError
from netcert.formats.blocks import second_order
from netcert.formats.limits import require_shape
from netcert.formats.messages import listed
from netcert.formats.request import SAMPLE_TIMES, SECOND_ORDER_PARTS, Request
from netcert.formats.sparse import nonzeros, require_filled
from netcert.formats.variables import Variables, channel_names, field_of, naming, scope_of, value_of
from netcert.formats.variables.sample_time import agreed_sample_time, sample_time_names
from netcert.model import System, as_sparse

log = logging.getLogger(__name__)

SPELLINGS = {
    "M": ("M", "M_", "mass", "m"),
    "K": ("K", "K_", "stiffness", "k"),
    "damping": ("damping", "D", "E", "Da", "D_", "E_", "d", "e"),
    "B": ("B", "F", "b"),
    "C": ("C", "Cp", "H", "c"),
    "Cv": ("Cv",),
    "D": ("D", "d"),
}
EQUATION = "M q'' + damping q' + K q = B w, y = C q + Cv q' + D w"


def system_in(variables: Variables, request: Request) -> System | None:
    if (scope := _scope(variables, request)) is None:
        return None
    request.require_only((*SECOND_ORDER_PARTS, "B", "C", "D", "G"), "a second-order model")
    if request.map.get("G"):
        raise InputError("a constraint G needs a first-order model; save A and E")
    names = _assigned(variables, scope, request)
    values = {key: value_of(variables, name) for key, name in names.items()}
    for key, value in values.items():
        require_shape(value.shape, names[key])
    require_filled(values.values())
    dt = request.sample_time(None)
    times = sample_time_names(variables, scope)
    if dt or (dt is None and agreed_sample_time(variables, times, request)):
        cause = "--dt" if dt else f"{times[0]} (--dt 0 ignores it)"
        raise InputError(f"a second-order model is in continuous time, but there is {cause}")
    matrices = second_order(**{"damping": None} | _shaped(values, names))
    outputs, inputs = matrices["D"].shape
    roles = listed(name if key == name else f"{name} as {key}" for key, name in names.items())
    lack = "" if "damping" in names else ", and no damping"
    log.warning("read as %s, with %s%s", EQUATION, roles, lack)
    return System(**matrices, **channel_names(variables, scope, inputs, outputs))


def _scope(variables: Variables, request: Request) -> str | None:
    """Where M and K are, if they are the model. Single numbers m and k are mere parameters."""
    if mapped := [request.map[key] for key in SECOND_ORDER_PARTS if request.map.get(key)]:
        if mapped[0] in variables:
            return scope_of(mapped[0])
    elif naming.has_candidates(variables):
        _refuse_area(variables)
        return None
    scopes = [
        {scope_of(name) for name in variables if _is_spelling(variables, name, key)} for key in "MK"
    ]
    if len(found := sorted(scopes[0] & scopes[1])) > 1:
        places = listed(each[:-1] or "the top level" for each in found)
        raise InputError(f"M and K are in several places: {places}. Choose with --map M=NAME")
    return found[0] if found else "" if mapped else None


def _refuse_area(variables: Variables) -> None:
    """In the workspace of a structure, A is an area and E is Young's modulus."""
    A, M, K = (variables[key].side if key in variables else 0 for key in "AMK")
    if A == 1 < M == K:
        raise InputError(
            f"the model could be A (1x1), or {naming.with_shapes(variables, 'MK')} of second "
            "order; choose with --map A=A or --map M=M"
        )


def _is_spelling(variables: Variables, name: str, key: str) -> bool:
    field = field_of(name)
    is_small_letter = len(field) == 1 and field.islower()
    return field in SPELLINGS[key] and _side(variables, name) > is_small_letter


def _assigned(variables: Variables, scope: str, request: Request) -> dict[str, str]:
    names = naming.mapped_names(variables, scope, request)
    left_out = {key for key, name in request.map.items() if not name}

    def free() -> dict[str, str]:
        """The unused matrices of the scope, by their field."""
        return {
            field_of(name): name
            for name, each in variables.items()
            if scope_of(name) == scope
            and name not in names.values()
            and field_of(name) not in (*left_out, *SAMPLE_TIMES)
            and (field_of(name) in SPELLINGS or each.read)
            and each.shape not in ((0, 0), (0,))
        }

    def settle(key: str, found: list[str]) -> None:
        if key not in request.map and found:
            if len(found) > 1:
                raise naming.open_choice(variables, key, found)
            names[key] = found[0]

    for key in ("M", "K"):
        settle(key, _spelled(free(), key))
        if key not in names:
            raise InputError(f"a second-order model needs {key}; name it with --map {key}=NAME")
    n = (value_of(variables, names["M"]).shape or (1,))[0]
    if "damping" not in request.map:
        square = {field: name for field, name in free().items() if _side(variables, name) == n}
        settle("damping", _damping(variables, square, free()))
    for key in ("B", "C", "Cv", "D"):
        settle(key, _spelled(free(), key))
    _review(variables, free(), n)
    return {key: names[key] for key in SPELLINGS if key in names}


def _side(variables: Variables, name: str) -> int:
    """NumPy saves a single number with no dimensions."""
    return variables[name].side or variables[name].holds(lambda value: value.ndim == 0)


def _spelled(fields: dict[str, str], key: str) -> list[str]:
    """The key itself wins, and a small letter counts only where there is nothing else."""
    found = [each for each in SPELLINGS[key] if each in fields]
    plain = [each for each in found if len(each) > 1 or each.isupper()]
    return [fields[each] for each in ([key] if key in found else plain or found)]


def _damping(variables: Variables, square: dict[str, str], free: dict[str, str]) -> list[str]:
    if found := _spelled(square, "damping"):
        return found
    if list(square) == ["C"] and "B" not in free:
        return [square["C"]]
    misfits = [free[each] for each in ("damping", "E", "Da", "alpha", "beta") if each in free]
    if doubts := [*square.values(), *(name for name in misfits if name not in square.values())]:
        raise InputError(
            f"M and K make a second-order model, but is there damping in "
            f"{naming.with_shapes(variables, doubts)}? Name its matrix with --map damping=NAME; "
            "for none, use --map damping="
        )
    return []


def _review(variables: Variables, unused: dict[str, str], n: int) -> None:
    """As for a first-order model, nothing that fits is left out in silence."""
    fitting = {f: name for f, name in unused.items() if n in variables[name].shape and n > 1}
    if "G" in fitting and variables[fitting["G"]].holds(nonzeros):
        raise InputError(
            f"{naming.with_shapes(variables, [fitting['G']])} may be part of the model. If it is "
            "gyroscopic, save its sum with the damping; if it is a constraint, save the model in "
            "first order; to ignore it, use --map G="
        )
    if fitting:
        log.warning("ignoring %s", naming.with_shapes(variables, fitting.values()))


def _shaped(values: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """A C twice as wide as M reads positions and then speeds, and a D of 0 fits any size."""
    matrices = {
        key: as_sparse(value, names[key]) if value.ndim > 1 else value
        for key, value in values.items()
    }
    n = (values["M"].shape or (1,))[0]
    if "C" in values and "Cv" not in values and values["C"].shape[1:] == (2 * n,):
        matrices["C"], matrices["Cv"] = matrices["C"][:, :n], matrices["C"][:, n:]
    if "D" in values and values["D"].shape == (1, 1) and not matrices["D"].nnz:
        del matrices["D"]
    return matrices
