"""A two-dimensional grid, each subsystem coupled to the four beside it."""

from typing import Any

import numpy as np

from netcert.families.graphs import grid_edges
from netcert.families.random_blocks import random_system
from netcert.model import System


def build(n: int, seed: int, columns: int | None, **entries: Any) -> System:
    return random_system("mesh", n, grid_edges(n, columns), np.random.default_rng(seed), **entries)
