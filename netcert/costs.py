"""Every predicted cost, in seconds of one core of docs/performance.md's machine, or in bytes.

`python -m benchmarks.fit_costs --write` fits them all. They are fixed, so that a model gets the
same steps, cones and solver on every machine.
"""

from typing import Any

# Seconds for one operation of a sparse and of a dense factorisation.
SPARSE_OPERATION, DENSE_OPERATION = 6e-10, 1.5e-10
# The sparse steps: seconds for each entry of A and E, and factorisations.
CLOSED_FORM, POSITIVE_SYSTEM = (5e-7, 2), (1e-6, 6)
RIGHTMOST_EIGENVALUES, DEFLATION = (1.5e-6, 12), (2e-6, 4)
ONE_FREQUENCY, REPAIR = (5e-7, 3), (1.5e-6, 15)
STORED_ENERGY, FRAME = (3e-6, 6), (2e-5, 80)
# On a growing pattern: seconds for each pair of nearby states, and factorisations.
GROWN_LYAPUNOV, TRUNCATED_RICCATI = (3e-7, 4), (2e-6, 10)
# Seconds for each entry of a frame's solution for the algebraic variables.
ELIMINATED_ENTRY = 5e-7
# The dense steps: seconds for each cubed state.
LYAPUNOV, GRAMIAN, RICCATI = 3e-9, 6e-9, 1.5e-8
ALL_EIGENVALUES, DENSE_MODE, BASIS = 1e-9, 5e-10, 5e-8
# A large Gramian takes fewer solves, at full speed: seconds for each cubed and each squared state.
LARGE_GRAMIAN = 8e-10, 1.5e-6
# The truncated equation: seconds for a term of a product, for an entry of P in a product, and for
# a pair in a row of P in the check; factorisations in the check.
TRUNCATED_TERM, TRUNCATED_ENTRY, CHECKED_PAIR, CHECK_FACTORINGS = 1e-9, 1.2e-8, 4e-9, 8
# A cascade's Gramian: seconds for each product of an entry of P and one of A's rows.
CASCADE_TERM = 4e-7
# The low-rank steps: a block of the iteration, and the sparse part with its check, as sparse steps;
LOW_RANK_BLOCK, LOW_RANK_COVER = (1.2e-7, 0.4), (4e-6, 8)
# seconds for a block of any size, and for a column by an entry of A and E;
LOW_RANK_OVERHEAD, LOW_RANK_COLUMN = 2e-3, 2e-8
# seconds to check an entry of Z, for each column and for so many more.
LOW_RANK_CHECK, LOW_RANK_PASSES = 1e-9, 400
# Seconds to load compiled code, and to lay out an LMI for each entry of A and E.
LOADING, PLANNING = 0.5, 1e-6
# Seconds that any solver needs for each pair of a block of P and a neighbour; and without
# fill, for each edge and each neighbour of its lesser end.
LEAST_LMI, LEAST_UNFILLED = 1e-5, 1e-6

# An interior-point step: seconds per cone, rows^2, rows^3, rows * front, front^2 and operation.
NEWTON = 5.6e-6, 1.4e-7, 8.6e-10, 8.9e-9, 6.7e-9, 3.9e-11
# A general interior-point solver takes this many times as long over fronts of the same size.
GENERAL_SOLVER = 5
# A first-order step: seconds per cone, rows^2 and rows^3,
PROJECTION = 8e-7, 1.6e-7, 2.8e-10
# and per entry of `admm`'s affine step, or per coefficient in SCS.
AFFINE_ENTRY, SCS_COEFFICIENT = 4e-9, 3e-8
NEWTON_STEPS, FIRST_ORDER_STEPS = 16, 1000
# Handing work to a thread costs about this long, summed over an iteration.
SECONDS_WORTH_A_THREAD = 4e-3

# Bytes of a sparse step, for each entry of A and E and for each state.
SPARSE_BYTES = 200, 1000
# Bytes for each entry of a truncated P, and more where Jacobi steps are slow;
TRUNCATED_BYTES, KRYLOV_BYTES = 105, 220
# of a cascade's terms, and of Z;
CASCADE_BYTES, LOW_RANK_BYTES = 150, 120
# for each pair of nearby states on a growing pattern;
GROWN_BYTES = 100
# and for each entry of a dense P for a norm, of one for stability, and of A for its eigenvalues.
DENSE_BYTES, LYAPUNOV_BYTES, EIGENVALUE_BYTES = 240, 130, 40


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
