"""Files that are named like a set by chance, as their shapes show.

`case_A.npz` and `case_B.npz` may be two models, `grid_e.csv` the eigenvalues of `grid.csv`, and
`A11.csv` to `A22.csv` four cases. Only these weaker signs of a set are open to doubt.
"""

import logging
from dataclasses import replace
from pathlib import Path

from netcert.formats.request import MATRICES, SAMPLE_TIMES, Request
from netcert.formats.sets.members import FileSet, kind_of, members
from netcert.formats.variables import Variables
from netcert.formats.variables.blocks import BLOCK, is_partitioned
from netcert.formats.variables.naming import could_fit

log = logging.getLogger(__name__)


def own_set(group: FileSet, variables: Variables, request: Request, given: Path) -> FileSet | None:
    """The set of which the given file is the A, if it is no part of this one."""
    name = next((name for name, file in group.files.items() if file == given), None)
    if name is None or name in request.map.values() or name.upper() == "A":
        return None
    parts = _parts(group)
    if "A" in parts and kind_of(given) == ".npz" and variables[name].side:
        if name.upper() != "E" or not could_fit(variables, parts, "E", name):
            leader = group.files[parts["A"]].name
            log.warning(
                "%s is read alone, as A. For a set of matrices, name %s", given.name, leader
            )
            return FileSet.alone(given)
    elif "A" not in parts and name[0] in "Aa" and _are_no_blocks(group, variables):
        log.warning("%s is read as all of A: the files named like it do not fit it", given.name)
        return members(given, replace(request, map={**request.map, "A": name[0]}))
    return None


def misfits(group: FileSet, variables: Variables, request: Request, given: Path) -> list[str]:
    """The members to leave out, each with a note. One that the user named is never among them."""
    parts = _parts(group)
    if "A" not in parts or "A" in request.map:
        return []
    is_loose = group.is_letterless or kind_of(group.files[parts["A"]]) == ".npz"
    found = []
    for name, file in sorted(group.files.items(), key=lambda item: item[0].upper()):
        is_named = file == given or name in request.map.values() or name.upper() in request.map
        is_doubted = not is_named and (is_loose or kind_of(file) == ".npz")
        if is_doubted and not _fits(variables, parts, name):
            log.warning("ignoring %s, which does not fit as %s", file.name, name)
            parts = {key: each for key, each in parts.items() if each != name}
            found.append(name)
    return found


def _parts(group: FileSet) -> dict[str, str]:
    return {name.upper(): name for name in sorted(group.files, reverse=True)}  # a capital wins


def _fits(variables: Variables, parts: dict[str, str], name: str) -> bool:
    """A file with a capital that cannot be read fits, so that its fault is reported."""
    if name.lower() in map(str.lower, SAMPLE_TIMES):
        return set(variables[name].shape) <= {1}
    if name.upper() not in MATRICES[1:]:
        return True
    is_readable = name.isupper() or variables[name].holds(lambda value: True)
    return is_readable and could_fit(variables, parts, name.upper(), name)


def _are_no_blocks(group: FileSet, variables: Variables) -> bool:
    """Square blocks on and off the diagonal would all have one size."""
    blocks = [match for match in map(BLOCK.fullmatch, group.files) if match and match[1] in "Aa"]
    if not is_partitioned(group.files) or all(match[2] == match[3] for match in blocks):
        return False
    sides = {variables[match[0]].side for match in blocks}
    return len(sides) > 1 and 0 not in sides
