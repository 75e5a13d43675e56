"""A delay on each input of a block: exact in whole samples, and otherwise a Padé approximant."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.blocks import factors, transfer
from netcert.formats.blocks.block import LARGEST_DENSE, Block, in_series

# Up to this order, doubles hold the whole numbers in the approximant of exp(-s).
HIGHEST_ORDER = 12
MOST_SAMPLES = 100_000
# 0.3 / 0.1 is not 3 in doubles. A delay this close, relatively, to whole samples is meant as such.
WHOLE_TOLERANCE = 1e-12


def delayed(block: Block, delay: float, order: float | None, dt: float | None) -> Block:
    """`delay` is a time, also where there is a sample time `dt`."""
    if delay < 0:
        raise InputError(f"the delay is {delay:g}, but it cannot be negative")
    if order is not None and order not in range(1, HIGHEST_ORDER + 1):
        raise InputError(f"pade is {order:g}, but it must be an order from 1 to {HIGHEST_ORDER}")
    inputs = block.sizes[1]
    if not inputs:
        raise InputError("a delay acts on the inputs, but there are none")
    if not delay:
        return block
    if dt and _is_whole(delay / dt):
        line = _shift(round(delay / dt))
    elif order is None:
        cause = f"is {delay / dt:.15g} samples" if dt else "in continuous time"
        raise InputError(
            f"a delay {'that ' * bool(dt)}{cause} has no exact model with finitely many states. "
            "To approximate it, give the order of a Padé approximant, as in `pade: 3`"
        )
    else:
        line = _thiran(delay / dt, int(order)) if dt else _pade(delay, int(order))
    if line.sizes[0] * inputs > MOST_SAMPLES:
        raise InputError(f"the delays of the inputs take more than {MOST_SAMPLES:,} states")
    return in_series(_side_by_side(line, inputs), block)


def _is_whole(samples: float) -> bool:
    if not 0 < samples <= MOST_SAMPLES:
        raise InputError(f"the delay is {samples:g} samples, but the limit is {MOST_SAMPLES:,}")
    return math.isclose(samples, round(samples), rel_tol=WHOLE_TOLERANCE)


def _pade(delay: float, n: int) -> Block:
    """The approximant of exp(-s), with time then scaled through E."""
    den = [math.perm(n + k, 2 * k) // math.factorial(k) for k in range(n + 1)]
    num = [(-1) ** (n - k) * each for k, each in enumerate(den)]
    unit = transfer.realised(factors.of_polynomials(num, den))
    return replace(unit, E=delay * unit.E)


def _thiran(samples: float, n: int) -> Block:
    """Whole samples, and the Padé approximant at z = 1 of the rest: Thiran's all-pass filter."""
    whole = math.ceil(samples) - n
    if whole < 0:
        raise InputError(
            f"an approximant of order {n} to a delay of {samples:g} samples is unstable; "
            f"give pade at most {math.ceil(samples)}"
        )
    excess, den = samples - math.ceil(samples), [1.0]
    for k in range(n):
        den.append(-den[-1] * (n - k) * (excess + k) / ((k + 1) * (samples - whole + k + 1)))
    rest = transfer.realised(factors.of_polynomials(den[::-1], den))
    return in_series(_shift(whole), rest) if whole else rest


def _shift(samples: int) -> Block:
    eye = partial(sp.eye_array, format="csr") if samples > LARGEST_DENSE else np.eye
    matrices = {"A": eye(samples, k=-1), "B": eye(samples, 1), "C": eye(1, samples, k=samples - 1)}
    return Block.of(matrices, (samples, 1, 1))


def _side_by_side(block: Block, count: int) -> Block:
    def repeated(matrix: Any) -> Any:
        return sp.kron(sp.eye_array(count), sp.csr_array(matrix), format="csr")

    return block if count == 1 else Block(*map(repeated, vars(block).values()))
