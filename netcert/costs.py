"""Every predicted cost, in seconds of one core of docs/performance.md's machine, or in bytes.

`python -m benchmarks.fit_costs --write` fits them all. They are fixed, so that a model gets the
same steps, cones and solver on every machine.
"""

from typing import Any

# Seconds for one operation of a sparse and of a dense factorisation.
SPARSE_OPERATION, DENSE_OPERATION = 5.2e-10, 4.3e-11
# The sparse steps: seconds for each entry of A and E, and factorisations.
CLOSED_FORM, POSITIVE_SYSTEM = (1.2e-7, 3.1), (8.3e-7, 15)
RIGHTMOST_EIGENVALUES, DEFLATION = (6.2e-7, 5.2), (3.7e-7, 3.9)
ONE_FREQUENCY, REPAIR = (2.6e-7, 1.1), (1.1e-6, 20)
STORED_ENERGY, FRAME = (9.8e-6, 6), (1.7e-5, 67)
# On a growing pattern: seconds for each pair of nearby states, and factorisations.
GROWN_LYAPUNOV, TRUNCATED_RICCATI = (9.0e-7, 4), (2.4e-6, 9.1)
# Seconds for each entry of the residual, once such a pattern has grown wide.
FORMED_ENTRY = 5.0e-7
# Seconds for each entry of a frame's solution for the algebraic variables.
ELIMINATED_ENTRY = 4.9e-7
# The dense steps: seconds for each cubed state.
LYAPUNOV, GRAMIAN, RICCATI = 1.1e-9, 4.3e-9, 1.3e-8
ALL_EIGENVALUES, DENSE_MODE, BASIS = 3.5e-10, 4.0e-10, 2.2e-8
# A large Gramian takes fewer solves, at full speed: seconds for each cubed and each squared state.
LARGE_GRAMIAN = 3.8e-10, 1.1e-6
# The truncated equation: seconds for a term of a product, for an entry of P in a product, and for
# a pair in a row of P in the check; factorisations in the check.
TRUNCATED_TERM, TRUNCATED_ENTRY, CHECKED_PAIR, CHECK_FACTORINGS = 4.8e-10, 8.6e-9, 7.6e-10, 0.32
# A cascade's Gramian: seconds for each product of an entry of P and one of A's rows.
CASCADE_TERM = 3.5e-7
# The low-rank steps: a block of the iteration, and the sparse part with its check, as sparse steps;
LOW_RANK_BLOCK, LOW_RANK_COVER = (2.4e-8, 0.23), (7.8e-7, 5.3)
# seconds for a block of any size, and for a column by an entry of A and E;
LOW_RANK_OVERHEAD, LOW_RANK_COLUMN = 1.2e-3, 6.5e-9
# seconds to check an entry of Z, for each column and for so many more.
LOW_RANK_CHECK, LOW_RANK_PASSES = 1.0e-9, 400
# Seconds to load compiled code, and to lay out an LMI for each entry of A and E.
LOADING, PLANNING = 0.34, 2.6e-6
# Seconds that any solver needs for each pair of a block of P and a neighbour; and without
# fill, for each edge and each neighbour of its lesser end.
LEAST_LMI, LEAST_UNFILLED = 1.2e-5, 8.3e-6

# An interior-point step: seconds per cone, rows^2, rows^3, rows * front, front^2 and operation.
NEWTON = 2.7e-6, 3.3e-8, 2.2e-10, 5.0e-9, 2.5e-9, 7.9e-12
# A general interior-point solver takes this many times as long over fronts of the same size.
GENERAL_SOLVER = 5.2
# A first-order step: seconds per cone, rows^2 and rows^3,
PROJECTION = 3.5e-7, 8.4e-8, 3.7e-11
# and per entry of `admm`'s affine step, or per coefficient in SCS.
AFFINE_ENTRY, SCS_COEFFICIENT = 1.4e-9, 2.7e-9
NEWTON_STEPS, FIRST_ORDER_STEPS = 14, 1400
# Handing work to a thread costs about this long, summed over an iteration.
SECONDS_WORTH_A_THREAD = 1.8e-3

# Bytes of a sparse step, for each entry of A and E and for each state.
SPARSE_BYTES = 180, 1000
# Bytes for each entry of a truncated P, and more where Jacobi steps are slow;
TRUNCATED_BYTES, KRYLOV_BYTES = 105, 145
# of a cascade's terms, and of Z;
CASCADE_BYTES, LOW_RANK_BYTES = 130, 130
# for each pair of nearby states on a growing pattern;
GROWN_BYTES = 110
# and for each entry of a dense P for a norm, of one for stability, and of A for its eigenvalues.
DENSE_BYTES, LYAPUNOV_BYTES, EIGENVALUE_BYTES = 210, 130, 40


def newton_seconds(rows: Any, pivots: Any, passed: Any) -> Any:
    """An interior-point step: products of the cone's matrices, then forming and factoring."""
    cone, square, cube, mixed, entry, operation = NEWTON
    front = pivots + passed
    factoring = pivots * (pivots * pivots / 3 + front * passed)
    products = cone + rows * rows * (square + cube * rows)
    return products + front * (mixed * rows + entry * front) + operation * factoring


def projection_seconds(rows: Any, *_: Any) -> Any:
    """A first-order step: one eigenvalue decomposition, whatever the variables."""
    cone, square, cube = PROJECTION
    return cone + rows * rows * (square + cube * rows)
