"""The test by fronts against exact arithmetic, with panels of a few rows."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from netcert.proof import definite, fronts
from netcert.proof.bounds import magnitude
from netcert.proof.definite import Outcome
from netcert.proof.enclosure import Enclosure, exact
from tests.proof.rational import is_positive_definite, rational

SIZE = 14


@pytest.fixture(autouse=True)
def small_fronts(monkeypatch):
    for name, value in (("FEWEST_ENTRIES", 0), ("NARROWEST_PANEL", 3), ("PANELS_AT_ONCE", 2)):
        monkeypatch.setattr(fronts, name, value)
    monkeypatch.setattr(fronts, "is_dense", lambda *_: False)


def network(rng, smallest, units=0):
    S = np.triu(rng.normal(size=(SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.25), 1)
    S = S + S.T
    S += (smallest - np.linalg.eigvalsh(S)[0]) * np.eye(SIZE)
    scales = 10 ** rng.uniform(-units, units, SIZE)
    return S * np.outer(scales, scales)


def outcome(S):
    with np.errstate(all="ignore"):
        return definite._by_fronts(S, 1 / np.sqrt(S.middle.diagonal()))


@pytest.mark.parametrize("reordering", [fronts.WORTH_REORDERING, 0])
@pytest.mark.parametrize("units", [0, 8, 140])
def test_agrees_with_exact_arithmetic_outside_a_sliver(monkeypatch, units, reordering):
    monkeypatch.setattr(fronts, "WORTH_REORDERING", reordering)
    rng = np.random.default_rng(units)
    for smallest in np.outer([-1, 1], np.geomspace(1e-17, 1e-9, 9)).ravel():
        S = network(rng, smallest, units)
        found = outcome(exact(sp.csr_array(S)))
        assert found in (
            None,
            Outcome.PROVED if is_positive_definite(rational(S)) else Outcome.FAILS,
        )
        assert found or abs(smallest) < 1e-11


@pytest.fixture
def factor(monkeypatch):
    """Gives the L of the panels so far, in fractions, if each front held all later rows."""
    panels, multiply = [], fronts.dgemm

    def recording(alpha, L, *others, **named):
        panels.append(np.pad(L, ((SIZE - len(L), 0), (0, 0))))
        return multiply(alpha, L, *others, **named)

    monkeypatch.setattr(fronts, "dgemm", recording)
    return lambda: rational(np.hstack(panels))


def with_hub(rng):
    S = network(rng, 0.5)
    S[0] = S[:, 0] = 0.01 + (np.arange(SIZE) == 0) * 9
    return S


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_the_sums_bound_the_exact_residual_of_any_factor(monkeypatch, factor, noise):
    rng, solve = np.random.default_rng(1), fronts.dtrsm
    monkeypatch.setattr(fronts, "dtrsm", lambda *given, **named: solve(*given, **named) + noise)
    S, w = with_hub(rng), rng.uniform(0.5, 2, SIZE)
    plan = fronts.Fronts(np.arange(SIZE), 3, SIZE)
    pivots, sums = fronts.residual_sums(sp.csr_array(S), plan, np.zeros(SIZE), w)
    L, pivots, w = factor(), rational(pivots), rational(w)
    off = abs(rational(S) - L @ L.T - np.diag(pivots)) @ w
    assert np.all(off + abs(pivots) * w <= rational(sums))
    assert sums.max() < 1e-12 + 100 * noise


@pytest.mark.parametrize("exponent", [0, -1000])
def test_the_sums_allow_for_the_worst_rounding(factor, exponent):
    """No BLAS comes near it. With panels of one row, the upper triangle stands for all of S."""
    S, w = np.ldexp(with_hub(np.random.default_rng(1)), exponent), np.full(SIZE, 2.0**40)
    plan = fronts.Fronts(np.arange(SIZE), 1, SIZE)
    sums = fronts.residual_sums(sp.csr_array(np.triu(S)), plan, np.zeros(SIZE), w)[1]
    L = abs(factor())
    terms = np.count_nonzero(L, axis=1)[:, None] + 1
    worst = terms * (abs(rational(S)) + L @ L.T) / 2**53 + Fraction(1, 2**1022)
    assert np.all(worst @ rational(w) <= rational(sums))


@pytest.mark.parametrize("growth", [0, definite.SHIFT_GROWTH])
def test_an_entry_brings_its_radius_to_its_mirror_image(monkeypatch, growth):
    """The enclosure holds the indefinite matrix with 0.3 all along the last row and column."""
    monkeypatch.setattr(definite, "fronts_of", lambda _: fronts.Fronts(np.arange(SIZE), 1, SIZE))
    monkeypatch.setattr(definite, "SHIFT_GROWTH", growth)
    middle, radius = np.eye(SIZE), np.zeros((SIZE, SIZE))
    assert outcome(exact(sp.csr_array(middle))) is Outcome.PROVED
    middle[-1, :-1], radius[:-1, -1] = 0.3, 0.3
    assert outcome(Enclosure((sp.csr_array(middle),), (magnitude(radius),))) is not Outcome.PROVED


def test_the_second_order_starts_at_a_corner_and_keeps_every_row(monkeypatch):
    """A leaf in the middle of a mesh is where the first order starts."""
    graph = nx.grid_2d_graph(15, 15)
    graph.add_edges_from([("leaf", (7, 7)), ("far", "apart")])
    graph.add_edges_from([("far", "off"), ("off", "apart")])
    S = nx.to_scipy_sparse_array(graph) + sp.eye_array(len(graph), format="csr")
    first = fronts.fronts_of(S)
    monkeypatch.setattr(fronts, "WORTH_REORDERING", 0)
    second = fronts.fronts_of(S)
    assert sorted(second.order) == list(range(len(graph))) and second.largest < first.largest
