"""Matrix arithmetic that carries a rigorous entrywise bound on its own rounding error.

`depth` sets the accuracy. At 0 it is plain floating point. Above 0, a value is held as two
matrices, and each level of splitting makes a product about twenty bits more accurate.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netcert.proof.bounds import (
    UNIT_ROUNDOFF,
    Bound,
    Matrix,
    formed,
    magnitude,
    placed,
    times,
    total,
    underflow,
)
from netcert.proof.panels import product, summed
from netcert.proof.splitting import leading_parts, product_lengths, transposed, two_sum


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A real matrix that differs from the exact sum of `terms` by at most the sum of `errors`."""

    terms: tuple[Matrix, ...]
    errors: tuple[Bound, ...] = ()

    @property
    def middle(self) -> Matrix:
        return self.terms[0]

    @property
    def radius(self) -> Bound:
        """How far the matrix can be from `middle`."""
        return total([*self.errors, *map(magnitude, self.terms[1:])], self.middle.shape)

    @property
    def size(self) -> Bound:
        """How far the matrix can be from zero."""
        return total([*map(magnitude, self.terms), *self.errors], self.middle.shape)

    @property
    def is_exact(self) -> bool:
        return len(self.terms) == 1 and not self.errors

    def widened(self, *errors: Bound) -> "Enclosure":
        return Enclosure(self.terms, (*self.errors, *errors))

    def compacted(self) -> "Enclosure":
        """The same, with its errors formed as one matrix."""
        if not (self.errors and all(self.middle.shape)):
            return self
        return Enclosure(self.terms, (formed(total([*self.errors], self.middle.shape)),))

    @property
    def T(self) -> "Enclosure":
        return Enclosure(tuple(map(transposed, self.terms)), tuple(each.T for each in self.errors))

    def __neg__(self) -> "Enclosure":
        return Enclosure(tuple(-term for term in self.terms), self.errors)


def exact(M: Matrix) -> Enclosure:
    return Enclosure((M,))


def selected(X: Enclosure, rows: np.ndarray, columns: np.ndarray) -> Enclosure:
    """These rows and columns of X. An index of -1 gives zeros."""

    def picking(indices: np.ndarray, count: int) -> sp.csr_array:
        places = np.flatnonzero(indices >= 0)
        return sp.csr_array(
            (np.ones(len(places)), (places, indices[places])), (len(indices), count)
        )

    left, right = picking(rows, X.middle.shape[0]), transposed(picking(columns, X.middle.shape[1]))
    errors = magnitude(left) @ total([*X.errors], X.middle.shape) @ magnitude(right)
    return Enclosure(tuple(left @ term @ right for term in X.terms), (errors,) if X.errors else ())


def assembled(blocks: list[list[Enclosure | None]]) -> Enclosure:
    """A matrix of blocks, in one term. None stands for zeros, among sparse blocks only."""
    given = {(i, j): X for i, row in enumerate(blocks) for j, X in enumerate(row) if X is not None}
    middles: list[list[Matrix]] = [[None if X is None else X.middle for X in row] for row in blocks]
    if any(isinstance(X.middle, np.ndarray) for X in given.values()):
        whole = np.block(
            [[M if isinstance(M, np.ndarray) else M.toarray() for M in row] for row in middles]
        )
    else:
        whole = sp.block_array(middles, format="csr")
    heights, widths = np.zeros(len(blocks), int), np.zeros(len(blocks[0]), int)
    for (i, j), X in given.items():
        heights[i], widths[j] = X.middle.shape
    errors = tuple(
        placed(X.radius, whole.shape, heights[:i].sum(), widths[:j].sum())
        for (i, j), X in given.items()
        if not X.is_exact
    )
    return Enclosure((whole,), errors)


def scaled(factors: float | np.ndarray, X: Enclosure, depth: int) -> Enclosure:
    """X with its rows multiplied by these factors."""
    diagonal = sp.diags_array(np.full(X.middle.shape[0], factors), format="csr")
    return multiply(exact(diagonal), X, depth)


def halved(X: Enclosure) -> Enclosure:
    return Enclosure(
        tuple(term / 2 for term in X.terms),
        (*(times(0.5, each) for each in X.errors), underflow(X.middle.shape)),
    )


def add(*parts: Enclosure, depth: int) -> Enclosure:
    """The sum, as one term at depth 0 and as at most two otherwise."""
    head, *rest = (term for part in parts for term in part.terms)
    errors = tuple(error for part in parts for error in part.errors)
    if depth == 0 or not rest:
        for term in rest:
            head = summed(head, term)
            errors += (times(UNIT_ROUNDOFF, magnitude(head)),)
        return Enclosure((head,), errors)
    for index, term in enumerate(rest):
        head, rest[index] = two_sum(head, term)
    lost = add(*map(exact, rest), depth=0)
    return Enclosure(two_sum(head, lost.middle), errors + lost.errors)


def multiply(X: Enclosure, Y: Enclosure, depth: int, inner: np.ndarray | None = None) -> Enclosure:
    """The product XY. `inner` affects only its accuracy: see `leading_parts`."""
    if inner is None:
        inner = np.zeros(Y.middle.shape[0], dtype=np.int32)
    pieces = [
        piece
        for i, left in enumerate(X.terms)
        for j, right in enumerate(Y.terms)
        for piece in _pieces(left, right, depth if i == j == 0 else 0, inner)
    ]
    whole = add(*pieces, depth=depth)
    inherited = [X.size @ total([*Y.errors], Y.middle.shape)] if Y.errors else []
    if X.errors:
        inherited.append(total([*X.errors], X.middle.shape) @ Enclosure(Y.terms).size)
    return whole.widened(*inherited, underflow(whole.middle.shape))


def _pieces(X: Matrix, Y: Matrix, depth: int, inner: np.ndarray) -> list[Enclosure]:
    """Enclosures that add up to XY, apart from underflow."""
    if depth == 0:
        rounding = times(UNIT_ROUNDOFF * product_lengths(X, Y), magnitude(X) @ magnitude(Y))
        return [Enclosure((product(X, Y),), (rounding,))]
    X_high, Y_high = leading_parts(X, Y, inner)
    pieces = [exact(product(X_high, Y_high))]
    for left, right in ((X_high, Y - Y_high), (X - X_high, Y)):
        if _has_entries(left) and _has_entries(right):
            pieces += _pieces(left, right, depth - 1, inner)
    return pieces


def _has_entries(M: Matrix) -> bool:
    return bool(np.any(M if isinstance(M, np.ndarray) else M.data))
