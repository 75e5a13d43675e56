"""Seconds per iteration at one cone, on one core of the machine of docs/performance.md.

The coefficients come from `benchmarks/fit_costs.py`. Only their ratios decide which cliques merge,
and they are fixed so that a model gets the same cones on every machine.
"""

from typing import TypeVar

import numpy as np

Count = TypeVar("Count", float, np.ndarray)


def newton_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """An interior-point step: products of the cone's matrices, then forming and factoring."""
    front = pivots + passed
    factoring = pivots * (pivots * pivots / 3 + front * passed)
    return 8e-6 + rows * rows * (6e-8 + 1.5e-9 * rows) + 4e-9 * front * front + 4e-11 * factoring


def projection_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """A first-order step: one eigenvalue decomposition, whatever the variables."""
    return 2e-6 + rows * rows * (1.3e-7 + 3e-10 * rows)
