"""A random recursive tree: each subsystem joins one of those before it."""

from typing import Any

import numpy as np

from netcert.families.random_blocks import random_system
from netcert.model import System


def build(n: int, seed: int, **entries: Any) -> System:
    rng = np.random.default_rng(seed)
    children = np.arange(1, n)
    return random_system("tree", n, (rng.integers(children), children), rng, **entries)
