"""What the physical families share: parts that differ a little, and equations by quantity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.model import System


def varied(rng: np.random.Generator, nominal: float, spread: float, count: int) -> np.ndarray:
    return nominal * rng.uniform(1 - spread, 1 + spread, count)


def from_quantities(
    name: str,
    A: Sequence[Sequence[Any]],
    B: Sequence[Any],
    C: Sequence[Any],
    E: Sequence[Any] | None = None,
) -> System:
    """n like subsystems with one input and one output each, from equations in whole quantities.

    The arguments hold n by n blocks, or None for zero: one block row and column for all positions,
    one for all speeds, and so on. E holds the diagonal blocks. The result orders the states by
    subsystem instead.
    """
    stacked = sp.block_array(A, format="csr")
    quantities = len(A)
    n = stacked.shape[0] // quantities
    order = np.arange(n * quantities).reshape(quantities, n).T.ravel()
    zero, ones = sp.csr_array((n, n)), np.ones(n, dtype=int)
    return System(
        stacked[order][:, order],
        sp.vstack([zero if block is None else block for block in B], format="csr")[order],
        sp.hstack([zero if block is None else block for block in C], format="csr")[:, order],
        E=None if E is None else sp.block_diag(E, format="csr")[order][:, order],
        state_sizes=quantities * ones,
        input_sizes=ones,
        output_sizes=ones,
        name=name,
    )
