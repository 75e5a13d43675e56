"""The cliques of the H-infinity matrix with its inputs and outputs as nodes of their own.

This is the matrix of Theorem 3 in Zheng, Kamgarpour, Sootla and Papachristodoulou, "Scalable
analysis of linear networked systems via chordal decomposition". If each of n subsystems has inputs,
outputs and a feedthrough of its own, and P is block-diagonal, it has p + n cliques where the graph
has p. The solvers get fewer cones: netcert eliminates the outputs and merges the inputs in.
"""

import scipy.sparse as sp

from netcert.chordal import CliqueTree, extend
from netcert.lmi.layout import Layout
from netcert.lmi.pattern import blocks_of
from netcert.model import Partition, partition_of, pattern_of


def hinf_cliques(layout: Layout) -> CliqueTree:
    """Over the subsystems, then the groups of inputs, then the groups of outputs."""
    system = layout.system
    members = partition_of(system).members
    driven, read = pattern_of(system.B.T) @ members.T, pattern_of(system.C) @ members.T
    inputs, outputs = (Partition.of_equal_rows(each).members for each in (driven, read))
    driven, read = inputs @ driven, outputs @ read
    # As in the theorem, a subsystem's feedthrough block counts even where it is zero.
    feedthrough = outputs @ pattern_of(system.D) @ inputs.T + read @ driven.T
    step = partition_of(system).blocks(system.E if system.dt is None else system.A)
    through_P = driven @ blocks_of(system, layout.pattern)
    among_inputs = through_P @ driven.T if system.dt else None
    graph = sp.block_array(
        [
            [_joined(layout), (through_P @ step).T, read.T],
            [through_P @ step, among_inputs, feedthrough.T],
            [read, feedthrough, None],
        ],
        format="csr",
    )
    return extend(graph)


def _joined(layout: Layout) -> sp.csr_array:
    """The subsystems' chordal extension, as a graph."""
    return layout.extension.members.T @ layout.extension.members
