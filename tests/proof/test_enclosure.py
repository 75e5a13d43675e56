"""Sums and products contain the exact result, at every depth and across the range of doubles."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.model import System
from netcert.proof.bounds import magnitude
from netcert.proof.enclosure import add, exact, halved, multiply
from netcert.proof.splitting import leading_parts
from netcert.proof.trace import traces
from tests.proof.rational import rational

EXPONENTS = {"plain": (0, 1), "graded": (-60, 60), "underflowing": (-400, -320)}


def draw(rng, shape, exponents, storage):
    M = np.ldexp(rng.normal(size=shape), rng.integers(*exponents, size=shape))
    M *= rng.random(shape) < 0.8
    return M if storage == "dense" else sp.csr_array(M)


def assert_contains(enclosure, truth):
    distance = abs(truth - sum(map(rational, enclosure.terms)))
    columns = np.eye(truth.shape[1])
    bound = np.column_stack([sum(error @ unit for error in enclosure.errors) for unit in columns])
    assert np.all(distance <= rational(bound))


@pytest.mark.parametrize("depth", [0, 1, 3])
@pytest.mark.parametrize("exponents", EXPONENTS.values(), ids=EXPONENTS)
def test_a_chain_of_operations_contains_the_exact_result(depth, exponents, storage):
    rng = np.random.default_rng(depth)
    for _ in range(4):
        X, Z, P, Y = (draw(rng, (5, 5), exponents, storage) for _ in range(4))
        inner = rng.integers(-20, 20, size=5, dtype=np.int32)
        mean = halved(add(exact(X), -exact(Z), depth=depth))
        half = multiply(mean.T, multiply(exact(P), exact(Y), depth, inner), depth, -inner)
        truth = (rational(X) - rational(Z)).T @ rational(P) @ rational(Y) / 2
        assert_contains(half, truth)
        assert_contains(add(half, half.T, depth=depth), truth + truth.T)


@pytest.mark.parametrize("terms", [1, 2, 31, 32, 511])
def test_leading_parts_multiply_exactly_even_when_every_bit_is_set(terms, storage):
    rng = np.random.default_rng(terms)
    inner = rng.integers(-50, 50, size=terms, dtype=np.int32)
    X = np.ldexp(1 - 1e-7 * rng.random((2, terms)), inner)
    Y = np.ldexp(1 - 1e-7 * rng.random((2, terms)), -inner).T
    X_high, Y_high = leading_parts(
        *(M if storage == "dense" else sp.csr_array(M) for M in (X, Y)), inner
    )
    assert np.all(rational(X_high @ Y_high) == rational(X_high) @ rational(Y_high))
    assert np.all(abs(rational(X_high) / rational(X) - 1) < 2.0**-20)


def test_depth_sees_through_cancellation():
    X, Y = np.array([[1 + 2.0**-40, -1.0]]), np.array([[1 - 2.0**-40], [1.0]])
    product = multiply(exact(X), exact(Y), depth=2)
    assert product.middle[0, 0] == -(2.0**-80)
    assert product.radius @ np.ones(1) < 2.0**-100


@pytest.mark.parametrize("scale", [1, 2.0**-600])
def test_a_bound_is_applied_with_rounding_upward(scale):
    M, v = (scale * np.random.default_rng(0).random(shape) for shape in ((20, 5), 5))
    assert np.all(rational(magnitude(M) @ v) >= rational(M) @ rational(v))


def test_what_a_product_loses_to_underflow_grows_with_the_weights():
    tiny = exact(np.array([[2.0**-600]]))
    assert multiply(tiny, tiny, 0).radius @ np.array([2.0**900]) >= 2.0**-300


def test_a_trace_answers_for_its_last_sum():
    system = System([[0]], [[0, 0]], [[0]], [[0.1, 0.7]], dt=1)
    for middle, radius in traces(system, sp.eye_array(1, format="csr")):
        assert 0 < abs(np.sum(rational(system.D) ** 2) - Fraction(middle)) <= radius
