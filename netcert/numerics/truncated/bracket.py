"""Two matrices that enclose the Gramian, from one that nearly solves its equation.

Let L(P) + C'C = R, and let -L(Y) be diagonally dominant by more than the row sums of |R|. Then
P + Y is above the Gramian and P - Y below it. Y is large only where R is, so the gap reflects the
average residual and not the worst.
"""

import numpy as np

from netcert.model import Sparse
from netcert.numerics.linear_algebra import diagonal
from netcert.numerics.truncated.equation import Equation, residual_sums, solve

COVER_ROUNDS = 5
COVER_TOLERANCE, ROUGH_TOLERANCE = 1e-3, 1e-2
# A pattern that loses more than this share of what is asked may hold no cover at all.
MOST_LOST = 0.25
# Every row is covered by at least this share of the mean, which absorbs Y's own residual.
EVEN_SHARE = 0.1
SPARE = 1.01
# The worst row sets a factor for all of Y, so rounds go on while that is above the first of these.
GOOD_ENOUGH, AHEAD = 1.08, 1.3
# A residual that is zero as computed is still covered by this share of C'C, against rounding.
LEAST_COVER = 1e-11


def cover(equation: Equation, row_sums: np.ndarray, Q: Sparse) -> Sparse | None:
    """Y for a residual with these row sums; None if the pattern is too narrow to hold one."""
    needed = asked = _needed(row_sums, Q)
    Y, best = None, None
    for round_ in range(COVER_ROUNDS):
        if (Y := solve(equation, diagonal(asked), Y, COVER_TOLERANCE)) is None:
            break
        lost = residual_sums(equation, Y, diagonal(asked))
        if np.all(lost < asked):
            factor = float(np.max(needed / (asked - lost)))
            if best is None or SPARE * factor * Y.trace() < best.trace():
                best = SPARE * factor * Y
            if factor <= GOOD_ENOUGH:
                break
        elif lost.sum() >= asked.sum():
            break
        asked = needed + AHEAD * lost + np.maximum(needed + lost - asked, 0) * (round_ > 0)
    return best


def rough_cover(equation: Equation, row_sums: np.ndarray, Q: Sparse) -> Sparse | None:
    """A Y of about the same size, from one rough solve. It tells the gap, but covers nothing."""
    asked = diagonal(_needed(row_sums, Q))
    if (Y := solve(equation, asked, None, ROUGH_TOLERANCE)) is None:
        return None
    lost = residual_sums(equation, Y, asked).sum() / asked.trace()
    return (1 + AHEAD * lost) * Y if lost < MOST_LOST else None


def _needed(row_sums: np.ndarray, Q: Sparse) -> np.ndarray:
    needed = row_sums + LEAST_COVER * Q.diagonal().mean()
    return needed + EVEN_SHARE * needed.mean()
