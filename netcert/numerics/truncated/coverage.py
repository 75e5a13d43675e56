"""Where the margins do not cover the residual, by a Chebyshev polynomial on a random vector."""

from collections.abc import Callable

import numpy as np

from netcert.numerics.linear_algebra import heed
from netcert.numerics.truncated.inequality import Iterate

# The residual's eigenvalues, in units of the margins, should lie in this interval. For one above 1,
# a Chebyshev polynomial of this degree raises a random vector far above GROWN.
# Those far below zero do no harm, but the polynomial would raise them too.
COVERED, DEGREE, GROWN = (-3.0, 0.9), 30, 8.0
FEW_ROWS = 0.05


def uncovered(
    iterate: Iterate, changed: np.ndarray, random: np.random.Generator, deadline: float
) -> np.ndarray:
    """The rows of eigenvectors that are not covered. If few rows have changed, those come first."""
    units = 1 / np.sqrt(iterate.margins)

    def grown(apply: Callable[[np.ndarray], np.ndarray], order: int) -> np.ndarray:
        (low, high), is_grown = COVERED, np.zeros(order, bool)
        before = random.standard_normal(order)
        now = (2 * apply(before) - (low + high) * before) / (high - low)
        for _ in range(DEGREE - 1):
            heed(deadline)
            before, now = now, 2 * (2 * apply(now) - (low + high) * now) / (high - low) - before
            # Rows that have grown are taken out, or they would swamp those around them.
            is_grown |= ~(np.abs(now) < GROWN)
            before[is_grown] = now[is_grown] = 0
        return np.flatnonzero(is_grown)

    if 0 < len(changed) < FEW_ROWS * len(units):
        R, own = iterate.residual(changed)[:, changed], units[changed]
        if (found := grown(lambda z: own * (R @ (own * z)), len(changed))).size:
            return changed[found]
    return grown(lambda z: units * iterate.ric_times(units * z)[0] + z, len(units))
