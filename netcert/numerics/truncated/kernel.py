"""Compiled products on the pattern of P. SciPy would rebuild the pattern at every call."""

import numpy as np

from netcert.solvers.ipm.native import at, kernel
from netcert.solvers.ipm.short_loops import add_four_products, add_product

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # indptr, indices and data of a CSR matrix


@kernel
def _add_row_of_product(X: Rows, i: int, Y: Rows, row: np.ndarray) -> None:
    """Add row i of XY. The indices of Y are sorted.

    A run of columns needs no indices, and the rows of one subsystem all have the same run.
    """
    X_columns, weights, x, end = at(X[1], 0), at(X[2], 0), np.int64(X[0][i]), np.int64(X[0][i + 1])
    starts, columns, values = at(Y[0], 0), at(Y[1], 0), Y[2]
    while x < end:
        k = X_columns[x]
        first, count = np.int64(starts[k]), np.int64(starts[k + 1]) - np.int64(starts[k])
        low, high = columns[first] if count else 0, columns[first + count - 1] if count else 0
        if high - low != count - 1:
            for p in range(first, first + count):
                row[columns[p]] += weights[x] * values[p]
            x += 1
            continue
        alike = 1
        while alike < 4 and x + alike < end:
            start, stop = starts[X_columns[x + alike]], starts[X_columns[x + alike] + 1]
            if stop - start != count or columns[start] != low or columns[stop - 1] != high:
                break
            alike += 1
        if alike == 4:
            a, b = at(values, first), at(values, starts[X_columns[x + 1]])
            c, d = at(values, starts[X_columns[x + 2]]), at(values, starts[X_columns[x + 3]])
            f = at(X[2], x)
            add_four_products((count, at(row, low), 1.0, f[0], a, f[1], b, f[2], c, f[3], d))
            x += 4
        else:
            add_product((count, at(row, low), weights[x], at(values, first)))
            x += 1


@kernel
def masked_product(X_transposed: Rows, P: Rows, Y_transposed: Rows, out: np.ndarray) -> None:
    """X'PY on the pattern of P, whose indices are sorted."""
    Y_starts, Y_columns, Y_values = Y_transposed
    starts, columns, _ = P
    row = np.zeros(len(starts) - 1)
    is_diagonal = True
    for i in range(len(row)):
        is_diagonal &= Y_starts[i + 1] == i + 1 and Y_columns[Y_starts[i]] == i
    for i in range(len(row)):
        # Only what will be read is cleared; the rest of the workspace may hold anything.
        for j in columns[starts[i] : starts[i + 1]]:
            if is_diagonal:
                row[j] = 0.0
            else:
                for y in range(Y_starts[j], Y_starts[j + 1]):
                    row[Y_columns[y]] = 0.0
        _add_row_of_product(X_transposed, i, P, row)
        for p in range(starts[i], starts[i + 1]):
            j, entry = columns[p], 0.0
            if is_diagonal:
                entry = row[j] * Y_values[j]
            else:
                for y in range(Y_starts[j], Y_starts[j + 1]):
                    entry += row[Y_columns[y]] * Y_values[y]
            out[p] = entry


@kernel
def add_transpose(P: Rows, factor: float) -> None:
    """Replace P, whose pattern is symmetric and sorted, by factor (P + P')."""
    starts, columns, values = P
    mirrors = starts.copy()
    for i in range(len(starts) - 1):
        for p in range(mirrors[i], starts[i + 1]):
            q = mirrors[columns[p]]
            values[p] = values[q] = factor * (values[p] + values[q])
            mirrors[columns[p]] += 1


@kernel
def descend(
    x: np.ndarray, left: np.ndarray, step: np.ndarray, effect: np.ndarray, scales: np.ndarray
) -> float:
    """Go along `step` to the least residual `left`, and return its length. Sets the next step."""
    along = square = size = 0.0
    for p in range(len(x)):
        along, square = along + left[p] * effect[p], square + effect[p] * effect[p]
    length = -along / square if square > 0 else 0.0
    for p in range(len(x)):
        x[p] += length * step[p]
        left[p] += length * effect[p]
        step[p], size = left[p] / scales[p], size + left[p] * left[p]
    return np.sqrt(size)


@kernel
def add_entries(M: Rows, factor: float, P: Rows) -> None:
    """Add to P a multiple of those entries of M that lie on its pattern."""
    M_starts, M_columns, M_values = M
    starts, columns, values = P
    row = np.zeros(len(starts) - 1)
    for i in range(len(row)):
        for m in range(M_starts[i], M_starts[i + 1]):
            row[M_columns[m]] += M_values[m]
        for p in range(starts[i], starts[i + 1]):
            values[p] += factor * row[columns[p]]
        for m in range(M_starts[i], M_starts[i + 1]):
            row[M_columns[m]] = 0.0


@kernel
def row_sums(products: tuple[tuple[Rows, Rows], ...], out: np.ndarray) -> None:
    """The row sums of the magnitude of a sum of products XY. The indices of each Y are sorted.

    It has its own loop: through `_add_row_of_product` it was slower.
    """
    row = np.zeros(len(out))
    for i in range(len(out)):
        lowest, highest, terms = np.int64(len(out)), np.int64(0), np.int64(0)
        for (X_starts, X_columns, X_values), (starts, columns, values) in products:
            for x in range(X_starts[i], X_starts[i + 1]):
                k, weight = X_columns[x], X_values[x]
                first, count = np.int64(starts[k]), np.int64(starts[k + 1]) - np.int64(starts[k])
                if count == 0:
                    continue
                low, high = np.int64(columns[first]), np.int64(columns[first + count - 1]) + 1
                lowest, highest = np.minimum(lowest, low), np.maximum(highest, high)
                terms += count
                if high - low == count:
                    target, source = at(row, low), at(values, first)
                    for p in range(count):
                        target[p] += weight * source[p]
                else:
                    for p in range(starts[k], starts[k + 1]):
                        row[columns[p]] += weight * values[p]
        # The row is collected and cleared by its span if that is short, and else term by term.
        total = 0.0
        if highest - lowest <= terms:
            for j in range(lowest, highest):
                total, row[j] = total + abs(row[j]), 0.0
        else:
            for (X_starts, X_columns, _), (starts, columns, _) in products:
                for k in X_columns[X_starts[i] : X_starts[i + 1]]:
                    for j in columns[starts[k] : starts[k + 1]]:
                        total, row[j] = total + abs(row[j]), 0.0
        out[i] = total
