"""Predictions that remember which constants they were made of, and samples that measure them."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple
from unittest import mock

import numpy as np

from netcert import costs

Constant = tuple[str, int]
NAMES = [name for name in vars(costs) if name.isupper()]
PRESENT: dict[Constant, float] = {
    (name, place): float(value)
    for name in NAMES
    for place, value in enumerate(np.atleast_1d(getattr(costs, name)))
}


class Traced(float):
    """A sum of products of constants. `terms` maps each product to its present value."""

    __array_priority__ = -1  # NumPy's scalars defer to this class, and its arrays do not

    def __new__(cls, terms: dict[tuple[Constant, ...], float]) -> "Traced":
        traced = super().__new__(cls, sum(terms.values()))
        traced.terms = terms
        return traced

    def __add__(self, other: object) -> "Traced":
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms = Counter(self.terms)
        terms.update(terms_of(other))
        return Traced(terms)

    def __mul__(self, other: object) -> "Traced":
        if isinstance(other, np.ndarray):
            return NotImplemented
        others = terms_of(other).items()
        return Traced({a + b: x * y for a, x in self.terms.items() for b, y in others})

    def __truediv__(self, other: float) -> "Traced":
        return self * (1 / other)

    __radd__, __rmul__ = __add__, __mul__


def terms_of(value: object) -> dict[tuple[Constant, ...], float]:
    return value.terms if isinstance(value, Traced) else {(): float(value)}


def tracing() -> AbstractContextManager:
    """Within this, every cost is a Traced."""

    def traced(name: str) -> Traced | tuple[Traced, ...]:
        parts = [Traced({(key,): value}) for key, value in PRESENT.items() if key[0] == name]
        return tuple(parts) if len(parts) > 1 else parts[0]

    return mock.patch.multiple(costs, **{name: traced(name) for name in NAMES})


class Sample(NamedTuple):
    """A prediction and its measurement. What lies well below `overhead` counts for little."""

    kind: str
    predicted: float
    measured: float
    overhead: float = 0.0

    def under(self, factors: dict[Constant, float]) -> float:
        """The prediction, once each constant is multiplied by its factor."""
        terms = terms_of(self.predicted).items()
        return sum(value * math.prod(factors[each] for each in product) for product, value in terms)


def seconds(function: Callable, *arguments: object) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started
