"""Sums and products contain the exact result, at every depth and across the range of doubles."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.model import System
from netcert.proof import forms, panels
from netcert.proof.bounds import magnitude
from netcert.proof.enclosure import add, exact, halved, multiply
from netcert.proof.splitting import leading_parts
from netcert.proof.trace import traces
from tests.proof.rational import encloses, rational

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


def test_halving_answers_for_underflow():
    least = np.array([[2.0**-1074]])
    assert_contains(halved(exact(least)), rational(least) / 2)


@pytest.mark.parametrize("panel", [1, 7, 60])
def test_a_sum_by_panels_is_the_plain_sum_and_reserves_no_more(panel, monkeypatch):
    monkeypatch.setattr(panels, "PANEL_ENTRIES", panel)
    rng = np.random.default_rng(panel)
    X, Y = (rng.normal(size=(30, 20)) * (rng.random((30, 20)) < 0.3) for _ in range(2))
    X[[0, 1, 12, -1]], Y[[1, 12, 13]], Y[5] = 0, 0, -X[5]
    unsorted = sp.csr_array(X) @ sp.eye_array(20, format="csr")
    for first in (sp.csr_array(X), unsorted):
        total = panels.summed(first, sp.csr_array(Y))
        total.check_format()
        assert np.array_equal(total.toarray(), X + Y)
        assert total.data.base.size == total.nnz == np.count_nonzero(X + Y)
    assert panels.summed(unsorted, -unsorted).nnz == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_product_by_panels_leaves_out_only_zeros(seed, monkeypatch):
    monkeypatch.setattr(panels, "PANEL_ROWS", 3)
    rng = np.random.default_rng(seed)
    X, Y = (np.tril(rng.integers(1, 9, (rows, 10)), seed - 4).astype(float) for rows in (11, 8))
    X[rng.integers(1, 11), rng.integers(10)] = Y[rng.integers(1, 8), rng.integers(10)] = 7
    assert np.array_equal(panels.product(X, Y.T), X @ Y.T)


@pytest.mark.parametrize("depth", [0, 1])
@pytest.mark.parametrize("dt", [None, 1])
@pytest.mark.parametrize("has_mass", [False, True])
def test_the_forms_contain_their_exact_matrices(has_mass, dt, depth, storage, monkeypatch):
    monkeypatch.setattr(panels, "PANEL_ENTRIES", 4)
    rng = np.random.default_rng(depth)
    A, E, P = (draw(rng, (4, 4), (-8, 8), "dense") for _ in range(3))
    B, C, D = (draw(rng, shape, (-8, 8), "dense") for shape in ((4, 2), (3, 4), (3, 2)))
    system, stored = System(A, B, C, D, E=E if has_mass else None, dt=dt), sp.csr_array(P + P.T)
    A, B, C, D, E, P = map(rational, (A, B, C, D, system.E, stored))
    L = A.T @ P @ A - E.T @ P @ E if dt else A.T @ P @ E + E.T @ P @ A
    coupling, corner = (A if dt else E).T @ P @ B, B.T @ P @ B * bool(dt)
    inputs, outputs = corner - rational(0.7 * np.eye(2)), rational(-0.7 * np.eye(3))
    whole = np.block([[L, coupling, C.T], [coupling.T, inputs, D.T], [C, D, outputs]])
    assert encloses(forms.stability(system, stored, 0.0, depth), -L)
    assert encloses(forms.gramian_excess(system, stored, 0.0, depth), -L - C.T @ C)
    assert encloses(forms.gramian_deficit(system, stored, 0.0, depth), L + C.T @ C)
    assert encloses(forms.bounded_real(system, stored, 0.0, 0.7, depth), -whole)
