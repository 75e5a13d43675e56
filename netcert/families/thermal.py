"""Rooms on a grid, each with the temperature of its air and of its floor slab. Time is in hours.

The air exchanges heat with its slab, with adjacent rooms and with the outside. Inputs are heat
gains in kW and outputs are air temperatures. E holds the heat capacities, so A is symmetric.
"""

import numpy as np
import scipy.sparse as sp

from netcert.families.graphs import grid_edges, laplacian
from netcert.families.physical import from_quantities, varied
from netcert.model import System

AIR_CAPACITY = 0.1  # kWh/K, furniture included
SLAB_CAPACITY = 2.0  # kWh/K
SLAB_CONDUCTANCE = 0.3  # kW/K


def build(
    n: int, seed: int, spread: float, columns: int | None, coupling: float, loss: float
) -> System:
    rng = np.random.default_rng(seed)
    air, slab, to_slab, to_outside = (
        sp.diags_array(varied(rng, nominal, spread, n))
        for nominal in (AIR_CAPACITY, SLAB_CAPACITY, SLAB_CONDUCTANCE, loss)
    )
    edges = grid_edges(n, columns)
    walls = laplacian(n, edges, varied(rng, coupling, spread, len(edges[0])))
    own = sp.eye_array(n, format="csr")
    A = [[-(walls + to_slab + to_outside), to_slab], [to_slab, -to_slab]]
    return from_quantities("thermal", A, B=[own, None], C=[own, None], E=[air, slab])
