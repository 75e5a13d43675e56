"""Semidefinite programs over the cliques of a tree: what `lmi` writes and `solvers` read."""

from netcert.cones.conic import coefficients, conic_form, triangle_entries, unpack_triangles
from netcert.cones.overlaps import with_overlaps
from netcert.cones.program import ConeProgram, Terms
from netcert.cones.sdpa import write_sdpa
from netcert.cones.shape import Shape, VariableBlocks, choose_cones, shape_of

__all__ = [
    "ConeProgram",
    "Shape",
    "Terms",
    "VariableBlocks",
    "choose_cones",
    "coefficients",
    "conic_form",
    "shape_of",
    "triangle_entries",
    "unpack_triangles",
    "with_overlaps",
    "write_sdpa",
]
