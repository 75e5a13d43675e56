"""Subsystems at random points of the unit square, coupled where they are close."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from netcert.families.random_blocks import random_system, require_affordable
from netcert.model import System


def build(n: int, seed: int, degree: float, **entries: Any) -> System:
    require_affordable(n * min(n, degree))
    rng = np.random.default_rng(seed)
    radius = np.sqrt(degree / (np.pi * n))
    pairs = KDTree(rng.random((n, 2))).query_pairs(radius, output_type="ndarray")
    return random_system("geometric", n, (pairs[:, 0], pairs[:, 1]), rng, **entries)
