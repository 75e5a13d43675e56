"""Transfer functions and second-order models as A, B, C, D and E, with no coefficient rounded.

Each function returns those five, as arguments for `System`. Polynomials are in descending powers of
s, or of z: the algebra is the same. Nothing is cancelled. E is singular only where the function is
improper, or where an entry would otherwise have to be rounded.
"""

from typing import Any

from netcert.formats.blocks import factors, mechanical, transfer


def from_polynomials(num: Any, den: Any) -> dict[str, Any]:
    """Each is one list of coefficients, or a table of lists indexed by output and then input."""
    return transfer.realised(factors.of_polynomials(num, den)).closed()


def from_roots(zeros: Any, poles: Any, gain: Any) -> dict[str, Any]:
    """Lists of roots and a number, or tables of them indexed by output and then input."""
    return transfer.realised(factors.of_roots(zeros, poles, gain)).closed()


def second_order(
    M: Any, damping: Any, K: Any, B: Any = None, C: Any = None, Cv: Any = None, D: Any = None
) -> dict[str, Any]:
    """M q'' + damping q' + K q = B w, y = C q + Cv q' + D w, with the states (q, q').

    Matrices may be sparse, and all but M and K may be None. M goes into E, and is not inverted.
    """
    given = {"M": M, "damping": damping, "K": K, "B": B, "C": C, "Cv": Cv, "D": D}
    return mechanical.realised({k: v for k, v in given.items() if v is not None}).closed()
