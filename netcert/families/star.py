"""A hub, which is the first subsystem, and n - 1 leaves."""

from typing import Any

import numpy as np

from netcert.families.random_blocks import random_system
from netcert.model import System


def build(n: int, seed: int, **entries: Any) -> System:
    edges = np.zeros(n - 1, dtype=int), np.arange(1, n)
    return random_system("star", n, edges, np.random.default_rng(seed), **entries)
