"""Random subsystems on any graph, drawn as in the experiment of Zheng, Kamgarpour, Sootla and
Papachristodoulou, "Scalable analysis of linear networked systems via chordal decomposition".

Every block of A on the diagonal or on an edge is dense and uniform; B, C and D are block-diagonal.
Then A := A - (spectral abscissa + shift) I.
"""

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.families.abscissa import spectral_abscissa
from netcert.families.graphs import Edges, adjacency
from netcert.model import Partition, Sparse, System

FEWEST_STATES, MOST_STATES = 5, 10
MOST_PORTS = 5
MOST_ENTRIES = 3e8
# Eigensolvers differ in their last digits between machines. Rounding keeps that out of the model.
ABSCISSA_DECIMALS = 8


def random_system(
    name: str,
    n: int,
    edges: Edges,
    rng: np.random.Generator,
    *,
    shift: float,
    signed: bool,
    feedthrough: bool,
    states: int | None,
    inputs: int | None,
    outputs: int | None,
) -> System:
    def sizes(fixed: int | None, fewest: int, most: int) -> np.ndarray:
        return rng.integers(fewest, most + 1, n) if fixed is None else np.full(n, fixed)

    def draw(blocks: Sparse, heights: np.ndarray, widths: np.ndarray) -> Sparse:
        pattern = _entries_of_blocks(blocks, heights, widths)
        values = rng.uniform(-1 if signed else 0, 1, pattern.nnz)
        return sp.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    most_ports = min(MOST_PORTS, states or MOST_PORTS)
    state_sizes = sizes(states, FEWEST_STATES, MOST_STATES)
    input_sizes, output_sizes = sizes(inputs, 1, most_ports), sizes(outputs, 1, most_ports)
    own = sp.eye_array(n, dtype=bool, format="csr")
    coupled = own + adjacency(n, edges, np.ones(len(edges[0]), dtype=bool))
    A = draw(coupled, state_sizes, state_sizes)
    B = draw(own, state_sizes, input_sizes)
    C = draw(own, output_sizes, state_sizes)
    # D comes last, so that asking for it changes nothing else.
    D = draw(own, output_sizes, input_sizes) if feedthrough else None
    offset = round(spectral_abscissa(A), ABSCISSA_DECIMALS) + shift
    A.setdiag(A.diagonal() - offset)
    return System(
        A,
        B,
        C,
        D,
        state_sizes=state_sizes,
        input_sizes=input_sizes,
        output_sizes=output_sizes,
        name=name,
    )


def require_affordable(entries: float) -> None:
    if entries > MOST_ENTRIES:
        raise InputError(
            f"the model would have a matrix of {entries:.2g} entries, and the limit is "
            f"{MOST_ENTRIES:g}; ask for fewer or smaller subsystems"
        )


def _entries_of_blocks(blocks: Sparse, heights: np.ndarray, widths: np.ndarray) -> Sparse:
    require_affordable(heights @ (blocks @ widths.astype(float)))
    rows, columns = Partition.from_sizes(heights), Partition.from_sizes(widths)
    block_rows = sp.csr_array(blocks @ columns.members)
    block_rows.sort_indices()
    return block_rows[rows.labels]
