"""A chain whose two ends are coupled as well: the simplest graph that is not chordal."""

from typing import Any

import numpy as np

from netcert.families.random_blocks import random_system
from netcert.model import System


def build(n: int, seed: int, **entries: Any) -> System:
    edges = np.arange(n), np.arange(1, n + 1) % n
    return random_system("ring", n, edges, np.random.default_rng(seed), **entries)
