"""Which variable is which matrix.

A name decides only where it has one reading. Otherwise the file is refused, with the candidates.
The message never picks one, since a proof about the wrong candidate looks like any other.
"""

import logging
import re
from collections.abc import Iterable, Mapping

from netcert.errors import InputError
from netcert.formats.messages import dimensions, listed
from netcert.formats.request import MATRICES, SIZES, Request
from netcert.formats.sparse import nonzeros
from netcert.formats.variables import Variable, Variables, field_of, letter_of, scope_of, twin_of

log = logging.getLogger(__name__)

LOST_DELAYS = "Matrices hold no delays, so first replace any with pade or absorbDelay"
SWING = "Build a model from it: netcert generate swing --case FILE -o grid.npz"
AUXILIARY = "aux."  # the SuiteSparse collection keeps all but A in this struct, beside A

LEADERS = ("A", "A_", "a")  # the second is M-M.E.S.S.'s
POD_MASS = "E_pod"  # COMPleib's name for the E of a reduced model

_SAMPLED = re.compile(r"[Aa]_?(?i:[dkz]|dis\w*|dt)|\w+_?d_?[Aa]")


def find(variables: Variables, scope: str, key: str) -> str | None:
    """The variable of that name, or else the one that differs from it only in case."""
    if scope + key in variables:
        return scope + key
    wanted = key.lower()
    found = [n for n in variables if n.startswith(scope) and n[len(scope) :].lower() == wanted]
    if len(found) > 1:
        raise open_choice(variables, key, found)
    return found[0] if found else None


def with_shapes(variables: Variables, names: Iterable[str]) -> str:
    def described(name: str) -> str:
        about = dimensions(variables[name].shape) or variables[name].kind
        return f"{name} ({about})" if about else name

    return listed(map(described, names))


def scopes_around(scope: str) -> list[str]:
    """The structs that enclose this one, from the nearest to the top level."""
    outer = scope_of(scope[:-1])
    return [outer, *scopes_around(outer)] if scope else []


def assign(variables: Variables, request: Request) -> tuple[dict[str, str], str]:
    """The variable for each part of the model, and the scope of A."""
    if (leader := request.map.get("A")) is None:
        leader = _leader(variables) or _suffixed(variables, request)
    scope = scope_of(leader)
    mapped = mapped_names(variables, scope, request)
    free = {name: each for name, each in variables.items() if name not in mapped.values()}
    names = mapped | ({"A": leader} if leader in free else {})
    for key in (*MATRICES[1:], *SIZES, "names"):
        if key not in request.map:
            is_matrix = key in MATRICES and leader in variables
            known = {"A": leader} | names
            name = _partner(variables, known, key) if is_matrix else find(variables, scope, key)
            names |= {key: name} if name in free and name else {}
    unused = [name for name in variables if name not in names.values()]
    is_static = "D" in mapped or all(name.lower() in ("dt", "ts") for name in unused)
    if "A" not in names and not ("D" in names and is_static):
        raise _no_model(variables)
    capitals = all(names.get(each, "").endswith(each) for each in "ABC")
    for key in MATRICES[1:]:
        usual = [key] if capitals and key in "DE" else [key, key.lower()]
        usual = [scope + name for name in (*usual, AUXILIARY + key)]
        if key in names and key not in mapped and names[key] not in usual:
            how = f"as part of {scope[:-1]}" if names[key] == key else f"as {key}"
            log.warning("%s is read %s; to ignore it, use --map %s=", names[key], how, key)
    return names, scope


def mapped_names(variables: Variables, scope: str, request: Request) -> dict[str, str]:
    """What `--map` names, sought in the model's struct first."""
    given = {key: name for key, name in request.map.items() if name}
    return {key: scope + n if scope + n in variables else n for key, n in given.items()}


def plain_leaders(variables: Variables) -> list[str]:
    return [name for name in variables if field_of(name) in LEADERS and variables[name].read]


def has_candidates(variables: Variables) -> bool:
    """Whether anything could be the A of a first-order model."""
    alike = (name for name in _candidates(variables, []) if variables[name].side > 1)
    return any(field_of(name) != "a" for name in plain_leaders(variables)) or any(alike)


def _suffixed(variables: Variables, request: Request) -> str:
    """The only matrix named like A, if a B or C is named to match: `A_je2` with `B_je2`.

    `Ad` is likely sampled and `Ac` is likely not, so the file must agree about its sample time.
    """
    if len(found := _candidates(variables, [])) != 1:
        return ""
    name, states = found[0], variables[found[0]].side
    B, C = (variables.get(twin_of(name, key), Variable(None)).shape for key in "BC")
    if B[:1] != (states,) and C[1:] != (states,):
        return ""
    times = (each for n, each in variables.items() if field_of(n).lower() in ("dt", "ts"))
    is_sampled = any(each.holds(nonzeros) for each in times)
    if request.dt is None and is_sampled != bool(_SAMPLED.fullmatch(field_of(name))):
        return ""
    log.warning("%s is read as A", name)
    return name


def _leader(variables: Variables) -> str:
    """The name of A. One in a struct, or in a small letter, may be a mere part of the model."""
    for spelling in LEADERS:
        if found := [name for name in variables if field_of(name) == spelling]:
            found = [name for name in found if variables[name].shape != (0, 0)] or found
            if len(found) > 1:
                raise open_choice(variables, "A", _candidates(variables, found))
            if found != ["A"] and not _stands_alone(variables, found[0]):
                side = max(variables[found[0]].side, 1)
                rivals = (n for n in variables if letter_of(n) == "A" and n not in found)
                if any(variables[name].side > side for name in rivals):
                    raise open_choice(variables, "A", _candidates(variables, found))
            return found[0]
    return ""


def _stands_alone(variables: Variables, leader: str) -> bool:
    """Whether this is a model's A even beside a larger one, as that of a reduced model is."""
    has_ports = any(twin_of(leader, key) in variables for key in "BC")
    return variables[leader].side > 1 and (has_ports or field_of(leader) == "A")


def _candidates(variables: Variables, found: list[str]) -> list[str]:
    """These, and the square matrices that are named like A, the largest first."""
    alike = [name for name in variables if letter_of(name) == "A" and variables[name].side]
    return sorted(dict.fromkeys([*found, *alike]), key=lambda name: -variables[name].side)


def could_fit(variables: Variables, names: Mapping[str, str], key: str, name: str) -> bool:
    """False where the shape of A, or for D those of B and C, rule the variable out as that part."""
    A, B, C = (variables.get(names.get(each, ""), Variable(None)) for each in "ABC")
    shape = variables[name].shape
    if len(shape) != 2 or shape == (0, 0) or not A.side:
        return True
    if key != "D":
        return set({"B": shape[:1], "C": shape[1:], "E": shape}[key]) == {A.side}
    is_zero = shape == (1, 1) and not variables[name].holds(nonzeros)
    is_flat = 1 in (len(B.shape), len(C.shape))
    return is_zero or is_flat or shape == (*C.shape[:1], *B.shape[1:])


def _partner(variables: Variables, names: Mapping[str, str], key: str) -> str | None:
    """B, C, D or E: spelled like A, or by its letter in A's struct, in `aux` or further out."""

    def fits(name: str) -> bool:
        if not (is_fit := could_fit(variables, names, key, name)):
            log.warning(
                "ignoring %s, which does not fit as %s", with_shapes(variables, [name]), key
            )
        return is_fit

    leader = names["A"]
    scope, twin = scope_of(leader), twin_of(leader, key)
    plain, auxiliary = find(variables, scope, key), scope + AUXILIARY + key
    if plain != scope + key and auxiliary in variables and fits(auxiliary):
        plain = auxiliary
    if len(field_of(twin)) > 1 and twin in variables and variables[twin].read and fits(twin):
        if not plain or scope + "A" in variables:
            return twin
        if key == "E" or plain != scope + key:
            raise open_choice(variables, key, [twin, plain])
        log.warning("reading %s, and ignoring %s. To choose, use --map %s=NAME", plain, twin, key)
    if key == "E" and not plain and field_of(leader) == "A" and scope + POD_MASS in variables:
        is_own = twin_of(scope + POD_MASS, "A") not in variables
        if is_own and variables[scope + POD_MASS].side == variables[leader].side:
            return scope + POD_MASS
    if plain or key == "D":  # a lone D outside has too many other meanings
        return plain
    for outer in scopes_around(scope):
        if outer + key in variables and not find(variables, outer, "A"):
            is_matrix = len(shape := variables[outer + key].shape) == 2 and any(shape)
            if (
                is_matrix
                and variables[leader].side
                and could_fit(variables, names, key, outer + key)
            ):
                return outer + key
    return None


def open_choice(variables: Variables, key: str, found: list[str]) -> InputError:
    return InputError(
        f"{key} could be {with_shapes(variables, found)}; choose with --map {key}=NAME"
    )


def _no_model(variables: Variables) -> InputError:
    if {"bus", "gen", "branch"} <= set(map(field_of, variables)):
        return InputError(f"this is a MATPOWER case, which holds no dynamics. {SWING}")
    if not variables:
        return InputError("the file holds no variables")
    alike = _candidates(variables, [])
    square = [name for name in variables if variables[name].side > 1 and name not in alike]
    square.sort(key=lambda name: -variables[name].side)
    if not alike and not square:
        return InputError(
            f"there is no variable A among {with_shapes(variables, variables)}, and no square "
            "matrix of several rows. Save A, B, C and D each on its own, or name a single number "
            "with --map A=NAME"
        )
    groups = {"Named like it": alike, "Other square matrices" if alike else "Square": square}
    lists = [f"{title}: {with_shapes(variables, each)}" for title, each in groups.items() if each]
    return InputError(f"there is no variable A. {'. '.join(lists)}. Choose with --map A=NAME")
