"""Which pattern a given P has."""

from netcert.analysis.linear_algebra import is_diagonal
from netcert.lmi import Pattern
from netcert.lmi.pattern import blocks_of
from netcert.model import Sparse, System, partition_of


def fits_pattern(P: Sparse, system: System, pattern: Pattern) -> bool:
    if pattern.kind == "dense" or is_diagonal(P):
        return True
    if pattern.kind == "diagonal":
        return False
    return (partition_of(system).blocks(P) > blocks_of(system, pattern)).nnz == 0


def narrowest_pattern(P: Sparse, system: System) -> Pattern:
    narrow = [Pattern("diagonal"), Pattern("block"), Pattern("neighbors", 1)]
    return next((each for each in narrow if fits_pattern(P, system, each)), Pattern("dense"))
