"""Enclosures of the symmetric matrices that the claims assert to be positive definite.

L(P) is A'PE + E'PA, or in discrete time A'PA - E'PE, with A shifted by the claim's rate.
Each public function takes the depth of the arithmetic last.
"""

import decimal

import numpy as np
import scipy.sparse as sp

from netcert.model import Sparse, System, has_mass_matrix
from netcert.proof.bounds import UNIT_ROUNDOFF, Matrix, magnitude, times
from netcert.proof.enclosure import Enclosure, add, assembled, exact, halved, multiply
from netcert.proof.factor import compact, is_dense

# A row is long if it has this many entries more than LONG_ROW_RATIO typical rows of the model.
LONG_ROW = 100
LONG_ROW_RATIO = 4
AFFORDABLE_FILL = 1e6
EXPONENTIAL_DIGITS = 60


def itself(M: Sparse, depth: int) -> Enclosure:
    return exact(M.toarray() if is_dense(M.nnz, M.shape[0]) else compact(M))


def stability(system: System, P: Sparse, rate: float, depth: int) -> Enclosure:
    """-L(P)."""
    return _dissipation(system, P, rate, depth, sign=-1)


def mass_stability(system: System, rate: float, depth: int) -> Enclosure:
    """-(A + A'), or in discrete time [[E, A'], [A, E]]. Both stand for -L(inverse(E))."""
    A, E = itself(system.A, depth), itself(system.E, depth)
    A = _shifted(A, E, rate, system.dt, depth)
    return -add(A, A.T, depth=depth) if system.dt is None else assembled([[E, A.T], [A, E]])


def gramian_excess(system: System, P: Sparse, rate: float, depth: int) -> Enclosure:
    """-(L(P) + C'C), as a Schur complement in the long rows of C."""
    is_long = long_rows(system.C, system, P)
    long = system.C[is_long]
    border = sp.block_array([[None, long.T], [long, -sp.eye_array(long.shape[0])]], format="csr")
    return _dissipation(system, P, rate, depth, sign=-1, C=system.C[~is_long], constant=border)


def gramian_deficit(system: System, Q: Sparse, rate: float, depth: int) -> Enclosure:
    """L(Q) + C'C, less the long rows of C. No sparse Q could make use of those."""
    return _dissipation(system, Q, rate, depth, C=system.C[~long_rows(system.C, system, Q)])


def bounded_real(system: System, P: Sparse, rate: float, upper: float, depth: int) -> Enclosure:
    """The negated matrix of the bounded real lemma, on states, inputs and outputs."""
    C, D = system.C, system.D
    inputs, outputs = (-upper * sp.eye_array(count) for count in (system.inputs, system.outputs))
    constant = sp.block_array([[None, None, C.T], [None, inputs, D.T], [C, D, outputs]]).tocsr()
    return _dissipation(system, P, rate, depth, sign=-1, B=system.B, constant=constant)


def beyond(system: System, P: Sparse, constant: Sparse, B: Sparse | None, depth: int) -> Enclosure:
    """-(L(P) + constant). With B, on states and inputs, as in the bounded real lemma."""
    return _dissipation(system, P, 0.0, depth, sign=-1, B=B, constant=constant)


def negative_energy(system: System, P: Sparse, x: np.ndarray, depth: int) -> Enclosure:
    """-x'E'PEx."""
    Ex = multiply(exact(system.E), exact(x[:, None]), depth)
    return -_sandwich(Ex, P, Ex, depth)


def mass_square(system: System, W: Sparse, depth: int) -> Enclosure:
    """E'WE."""
    E = itself(system.E, depth)
    return _sandwich(E, W, E, depth)


def long_rows(M: Sparse, system: System, P: Sparse) -> np.ndarray:
    """True for the rows whose outer products would swamp the sparsity of L(P)."""
    entries = P.nnz + system.A.nnz
    lengths = np.diff(M.indptr).astype(float)
    is_long = lengths > LONG_ROW + LONG_ROW_RATIO * entries / max(system.states, 1)
    return is_long & (np.sum(lengths[is_long] ** 2) > AFFORDABLE_FILL + LONG_ROW_RATIO * entries)


def scale_exponents(P: Matrix) -> np.ndarray:
    """Row k of P is typically of size 2^(exponent k), whatever the units of the states."""
    return np.frexp(P.diagonal())[1] // 2


def _dissipation(
    system: System,
    P: Sparse,
    rate: float,
    depth: int,
    *,
    sign: int = 1,
    B: Sparse | None = None,
    C: Sparse | None = None,
    constant: Sparse | None = None,
) -> Enclosure:
    """F'PG + G'PF (discrete time: F'PF - G'PG) + C'C + constant, for F = [A B 0], G = [E 0 0].

    P and `constant` must be symmetric: the result is formed as a half plus its transpose.
    The `sign` of the whole goes into its small factors, since a copy of a large one is dear.
    In discrete time a long row of F would fill F'PF, so it becomes an extra variable z. The larger
    form is the one above wherever z = (that row) x, so it is definite only if that one is.
    """
    states, A = system.states, system.A
    F = A if B is None else sp.hstack([A, B], format="csr")
    is_hub = long_rows(F, system, P) & (system.dt is not None)
    first_extra = states if constant is None else constant.shape[0]
    size = first_extra + int(is_hub.sum())
    dense = is_dense(P.nnz + F.nnz, size)

    def widened(M: Sparse, rows: int = states) -> Enclosure:
        M = compact(M).copy()
        M.resize((rows, size))
        return exact(M.toarray() if dense and is_dense(M.nnz, size) else M)

    def advanced(M: Sparse) -> Enclosure:
        """Columns of A and B, with the rate applied to A alone."""
        if rate == 0:
            return widened(M)
        is_input = np.isin(np.arange(M.shape[1]), np.arange(states, F.shape[1]))
        of_A, of_B = (widened(sp.csr_array(M.multiply(mask))) for mask in (~is_input, is_input))
        return add(_shifted(of_A, G, rate, system.dt, depth), of_B, depth=depth)

    def signed(X: Enclosure) -> Enclosure:
        return X if sign > 0 else -X

    G, weight = widened(system.E), P.toarray() if dense else compact(P)
    if system.dt is None and not has_mass_matrix(system):
        half = multiply(signed(advanced(F)).T, _padded(weight, size), depth, -scale_exponents(P))
    elif system.dt is None:
        half = _sandwich(signed(advanced(F)), weight, G, depth)
    else:
        short, constraint = _lifted(F, is_hub, first_extra)
        Z = advanced(short)
        # Unlike Z'PZ - G'PG, this has no cancellation when A is close to E.
        mean = halved(add(Z, G, depth=depth))
        half = _sandwich(signed(add(Z, -G, depth=depth)), weight, mean, depth)
        if is_hub.any():
            half = add(half, _sandwich(signed(advanced(constraint)), weight, Z, depth), depth=depth)
    parts: list[Enclosure] = []
    if C is not None:
        outputs = widened(C, C.shape[0])
        parts.append(multiply(outputs.T, outputs, depth))
    if constant is not None:
        parts.append(widened(constant, size))
    if not parts:
        return add(half, half.T, depth=depth)
    if dense or depth:
        return add(half, half.T, *map(signed, parts), depth=depth)
    # Each partial sum is kept for its error bound, so the large ones are made as few as can be.
    half = add(half, halved(signed(add(*parts, depth=depth))), depth=depth)
    return add(half, half.T, depth=depth)


def _padded(P: Matrix, columns: int) -> Enclosure:
    """[P 0]."""
    if isinstance(P, np.ndarray):
        return exact(np.pad(P, ((0, 0), (0, columns - len(P)))) if columns > len(P) else P)
    return exact(sp.csr_array((P.data, P.indices, P.indptr), (P.shape[0], columns)))


def _lifted(F: Sparse, is_hub: np.ndarray, first_extra: int) -> tuple[Sparse, Sparse]:
    """F with each hub's row replaced by an extra variable, and F less that."""
    hubs = np.flatnonzero(is_hub)
    shape = (F.shape[0], first_extra + len(hubs))
    extra = sp.csr_array((np.ones(len(hubs)), (hubs, first_extra + np.arange(len(hubs)))), shape)
    F = sp.csr_array((F.data, F.indices, F.indptr), shape)
    of_hubs = sp.csr_array(F.multiply(is_hub[:, None]))
    return F - of_hubs + extra, of_hubs - extra


def _sandwich(X: Enclosure, P: Matrix, Y: Enclosure, depth: int) -> Enclosure:
    """X'PY."""
    scales = scale_exponents(P)
    return multiply(X.T, multiply(exact(P), Y, depth, scales), depth, -scales)


def _shifted(A: Enclosure, E: Enclosure, rate: float, dt: float | None, depth: int) -> Enclosure:
    """A + rate E, or in discrete time A exp(rate dt)."""
    identity = sp.eye_array(A.middle.shape[0], format="csr")
    if dt is None:
        return add(A, multiply(exact(rate * identity), E, depth), depth=depth)
    # Unlike the C library's, decimal's exponential is documented to be correctly rounded.
    context = decimal.Context(EXPONENTIAL_DIGITS, decimal.ROUND_HALF_EVEN, -999, 999, traps=[])
    growth = context.exp(context.multiply(*map(decimal.Decimal.from_float, (rate, dt))))
    head = float(growth)
    tail = float(context.subtract(growth, decimal.Decimal.from_float(head)))
    error = times(4 * UNIT_ROUNDOFF**2 * head + 2.0**-1070, magnitude(identity))
    return multiply(Enclosure((head * identity, tail * identity), (error,)), A, depth)
