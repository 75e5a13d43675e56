"""Masses in a line between two walls: M q'' = -K q - D q' + w, with the speeds as outputs."""

import numpy as np
import scipy.sparse as sp

from netcert.families.graphs import laplacian, path_edges
from netcert.families.physical import from_quantities, varied
from netcert.model import Sparse, System


def build(
    n: int, seed: int, spread: float, mass: float, stiffness: float, damping: float, dashpot: float
) -> System:
    rng = np.random.default_rng(seed)

    def links(nominal: float) -> Sparse:
        with_walls = laplacian(n + 2, path_edges(n + 2), varied(rng, nominal, spread, n + 1))
        return with_walls[1:-1, 1:-1]

    own = sp.eye_array(n, format="csr")
    per_mass = sp.diags_array(1 / varied(rng, mass, spread, n))
    springs = links(stiffness)
    dampers = links(dashpot) + sp.diags_array(varied(rng, damping, spread, n))
    A = [[None, own], [-per_mass @ springs, -per_mass @ dampers]]
    return from_quantities("mass-spring", A, B=[None, per_mass], C=[None, own])
