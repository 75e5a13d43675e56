"""A line of subsystems, each coupled both ways to the next."""

from typing import Any

import numpy as np

from netcert.families.graphs import path_edges
from netcert.families.random_blocks import random_system
from netcert.model import System


def build(n: int, seed: int, **entries: Any) -> System:
    return random_system("chain", n, path_edges(n), np.random.default_rng(seed), **entries)
