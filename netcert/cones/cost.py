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
    products = 5.6e-6 + rows * rows * (1.4e-7 + 8.6e-10 * rows)
    return products + front * (8.9e-9 * rows + 6.7e-9 * front) + 3.9e-11 * factoring


def projection_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """A first-order step: one eigenvalue decomposition, whatever the variables.

    The cubic term shows only beyond the fitted sizes, and is from one matrix of 2,000 rows.
    """
    return 8e-7 + rows * rows * (1.6e-7 + 2.8e-10 * rows)


def merging_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """What merging weighs for an interior-point step. Measured, it pays to lean toward small cones:
    they share better among threads, and greedy merging cannot undo a step too far.
    """
    front = pivots + passed
    return newton_seconds(rows, pivots, passed) + 3.1e-9 * rows**3 - 2.7e-9 * front * front
