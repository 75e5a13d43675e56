"""The time and memory that each solver will need, from the shape of the program alone."""

import numpy as np

from netcert import costs
from netcert.cones import Shape
from netcert.costs import FIRST_ORDER_STEPS, NEWTON_STEPS, newton_seconds, projection_seconds
from netcert.solvers.contract import Cost

DOUBLE = 8
# An entry of a sparse matrix, with the index arrays that it takes to build one.
SPARSE_ENTRY = 100


def predict(name: str, shape: Shape) -> Cost:
    loads = shape.loads
    rows, pivots, passed = (each.astype(float) for each in (loads.rows, loads.pivots, loads.passed))
    stack = np.sum(rows**2)
    factor = np.sum(pivots * (pivots / 2 + passed))
    if name == "ipm":
        seconds = NEWTON_STEPS * newton_seconds(rows, pivots, passed).sum()
        fronts = 2 * np.max(pivots + passed) ** 2 + np.sum(passed[passed > 1000] ** 2) / 4
        grams = 40 * np.max(rows) ** 2
        # The factor is mostly in singles. Besides six stacks, there are the terms and the vectors.
        doubles = 0.65 * factor + fronts + grams + 9 * stack + 30 * pivots.sum()
        return Cost(seconds, DOUBLE * doubles)
    projections = projection_seconds(rows).sum()
    sparse = SPARSE_ENTRY * shape.coefficients
    if name == "admm":
        affine = shape.coefficients**2 / stack
        seconds = FIRST_ORDER_STEPS * (projections + costs.AFFINE_ENTRY * affine)
        return Cost(seconds, DOUBLE * 40 * stack + sparse + 40 * affine)
    if name == "scs":
        seconds = FIRST_ORDER_STEPS * (projections + costs.SCS_COEFFICIENT * shape.coefficients)
        return Cost(seconds, DOUBLE * 30 * stack + 3 * sparse)
    # A general interior-point solver factors a dense block over each cone's packed triangle.
    packed = rows * (rows + 1) / 2
    step = newton_seconds(rows, pivots + packed, passed).sum()
    seconds = NEWTON_STEPS * costs.GENERAL_SOLVER * step
    return Cost(seconds, DOUBLE * (4 * factor + 8 * np.sum(packed**2)) + sparse)
