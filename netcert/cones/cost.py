"""The constants of time in `cones` and `solvers`, for one core of docs/performance.md's machine.

`benchmarks/fit_costs.py` fits them. They are fixed, so that a model gets the same cones and the
same solver on every machine.
"""

from typing import TypeVar

import numpy as np

Count = TypeVar("Count", float, np.ndarray)

# Seconds per cone, rows^2, rows^3, rows * front, front^2 and operation of the factorisation.
NEWTON = 5.6e-6, 1.4e-7, 8.6e-10, 8.9e-9, 6.7e-9, 3.9e-11
# Seconds per cone, rows^2 and rows^3. The last shows only on large cones, such as 2,000 rows.
PROJECTION = 8e-7, 1.6e-7, 2.8e-10
# Seconds per entry of `admm`'s affine step, and per coefficient in a step of SCS.
AFFINE_ENTRY, SCS_COEFFICIENT = 4e-9, 3e-8
# A general interior-point solver takes this many times as long over fronts of the same size.
GENERAL_SOLVER = 5
NEWTON_STEPS, FIRST_ORDER_STEPS = 16, 1000
# Handing work to a thread costs about this long, summed over an iteration.
SECONDS_WORTH_A_THREAD = 4e-3
# BLAS threads pay from about this many rows.
THREADED_FRONT = 1000


def newton_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """An interior-point step: products of the cone's matrices, then forming and factoring."""
    cone, square, cube, mixed, entry, operation = NEWTON
    front = pivots + passed
    factoring = pivots * (pivots * pivots / 3 + front * passed)
    products = cone + rows * rows * (square + cube * rows)
    return products + front * (mixed * rows + entry * front) + operation * factoring


def projection_seconds(rows: Count, *_: Count) -> Count:
    """A first-order step: one eigenvalue decomposition, whatever the variables."""
    cone, square, cube = PROJECTION
    return cone + rows * rows * (square + cube * rows)


def merging_seconds(rows: Count, pivots: Count, passed: Count) -> Count:
    """What merging weighs for an interior-point step. Measured, it pays to lean toward small cones:
    they share better among threads, and greedy merging cannot undo a step too far. The tilt
    is set from whole solves, not fitted.
    """
    front = pivots + passed
    return newton_seconds(rows, pivots, passed) + 3.1e-9 * rows**3 - 2.7e-9 * front * front
