"""Which entries the Lyapunov matrix P may have."""

import re
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netcert.chordal import TooLarge
from netcert.errors import InputError
from netcert.model import Sparse, System, influence_graph, partition_of
from netcert.numerics.linear_algebra import is_diagonal

# A product of patterns that needs more steps than this leads to no LMI that could be solved.
MOST_STEPS = 200_000_000


@dataclass(frozen=True)
class Pattern:
    """`diagonal`, `block`, `dense`, or `neighbors`: blocks for subsystems up to `hops` apart."""

    kind: str
    hops: int = 0

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        if text in ("diagonal", "block", "dense"):
            return cls(text)
        if match := re.fullmatch(r"neighbors(?::(\d+))?", text):
            hops = int(match[1] or 1)
            return cls("neighbors", hops) if hops else cls("block")
        raise InputError(f"{text!r} is not one of diagonal, block, neighbors:K and dense")

    def __str__(self) -> str:
        return f"neighbors:{self.hops}" if self.kind == "neighbors" else self.kind


def blocks_of(system: System, pattern: Pattern) -> Sparse:
    """True for each pair of subsystems that P may couple."""
    count = partition_of(system).count
    if pattern.kind == "dense":
        column = sp.csr_array(np.ones((count, 1), dtype=bool))
        return product(column, column.T)
    reach = sp.eye_array(count, dtype=bool, format="csr")
    if pattern.hops:
        graph = influence_graph(system)
        step = graph + graph.T + reach
        for _ in range(pattern.hops):
            known, reach = reach.nnz, product(reach, step)
            if reach.nnz == known:
                break
    return reach


def entries_of(system: System, pattern: Pattern) -> Sparse:
    """True for each entry that P may have."""
    if pattern.kind == "diagonal":
        return sp.eye_array(system.states, dtype=bool, format="csr")
    members = partition_of(system).members
    return product(members.T, product(blocks_of(system, pattern), members)).sorted_indices()


def fits_pattern(P: Sparse, system: System, pattern: Pattern) -> bool:
    if pattern.kind == "dense" or is_diagonal(P):
        return True
    if pattern.kind == "diagonal":
        return False
    return (partition_of(system).blocks(P) > blocks_of(system, pattern)).nnz == 0


def name_of(P: Sparse, system: System) -> str:
    """The narrowest pattern that P fits, up to one hop, or else `sparse` or `dense`."""
    narrow = Pattern("diagonal"), Pattern("block"), Pattern("neighbors", 1)
    wide = "dense" if 2 * P.nnz > system.states**2 else "sparse"
    return next((str(each) for each in narrow if fits_pattern(P, system, each)), wide)


def product(left: Sparse, right: Sparse) -> Sparse:
    """The product of two patterns, unless it would be hopelessly dense."""
    left, right = sp.csr_array(left), sp.csr_array(right)
    steps = np.diff(right.indptr)[left.indices].sum(dtype=np.int64)
    if min(steps, left.shape[0] * right.shape[1]) > MOST_STEPS:
        raise TooLarge(
            f"this pattern of P makes an LMI of over {MOST_STEPS:,} entries; "
            "try a sparser --lyapunov"
        )
    return left @ right
