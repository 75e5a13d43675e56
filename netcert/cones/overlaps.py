"""Agler's theorem in LMI form: S > 0 becomes one small inequality per cone.

Each entry that a cone holds but does not own gets a free variable, added there and subtracted
higher up. The cones' matrices still add up to S, and no equality constraint is needed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netcert.chordal import CliqueTree
from netcert.cones.program import ConeProgram, Terms
from netcert.cones.ranges import spread


class Links(NamedTuple):
    """Entry (row, column) is added in the cone `lower` and subtracted in the cone `upper`."""

    lower: np.ndarray
    upper: np.ndarray
    row: np.ndarray
    column: np.ndarray


def links_of(cover: CliqueTree) -> Links:
    separators = cover.separators
    cone = np.repeat(np.arange(len(cover)), np.diff(separators.indptr))
    slots = np.arange(separators.nnz)
    first, second = spread(slots, separators.indptr[cone + 1] - slots)
    cone, row, column = cone[first], separators.indices[first], separators.indices[second]
    if cover.nested:
        return Links(cone, cover.parent[cone], row, column)
    owner = cover.owner_of_entries(row, column)
    held = (cover.places(owner, row) >= 0) & (cover.places(owner, column) >= 0)
    return Links(cone[held], owner[held], row[held], column[held])


def with_overlaps(program: ConeProgram) -> ConeProgram:
    """The program in which each cone's own matrix must be positive. The new variables come last."""
    lower, upper, row, column = links_of(program.cover)
    variable = program.variables + np.arange(len(row))
    weight = np.where(row == column, 0.5, 1.0)
    places = program.cover.places
    sides = (
        Terms(cone, variable, places(cone, row), places(cone, column), sign * weight)
        for cone, sign in ((lower, 1.0), (upper, -1.0))
    )
    objective = np.concatenate([program.objective, np.zeros(len(row))])
    return replace(program, objective=objective, terms=Terms.joined(program.terms, *sides))
