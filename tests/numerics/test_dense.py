import numpy as np
import pytest
import scipy.linalg as la
from scipy.sparse.linalg import aslinearoperator

import netcert
from netcert.analysis.routes import dense
from netcert.families import generate
from netcert.numerics.dense import margins, schur
from netcert.numerics.dense.model import DenseModel
from netcert.numerics.linear_algebra import stored
from tests.analysis.reference import exact_norm


@pytest.mark.parametrize("family", ["mass-spring", "platoon"])
@pytest.mark.parametrize("weight", ["full", "outputs"])
def test_the_blocked_solve_agrees_with_scipy(family, weight, monkeypatch):
    for name, value in {"LEAF": 5, "QUICK_ORDER": 8, "PANEL": 16, "SPARSITY": 4}.items():
        monkeypatch.setattr(schur, name, value)
    model = DenseModel(generate(family, n=23))
    root = np.random.default_rng(0).normal(size=model.F.shape)
    Q = root @ root.T if weight == "full" else model.outputs
    expected = la.solve_continuous_lyapunov(model.F.T, -Q)
    assert np.allclose(model.rough(Q), expected, rtol=0, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("family, solves", [("mass-spring", 1), ("platoon", 2)])
def test_a_large_gramian_takes_few_solves(family, solves, monkeypatch):
    calls, solve = [], schur.Schur.solve
    monkeypatch.setattr(dense, "LARGE_ORDER", 10)
    monkeypatch.setattr(schur.Schur, "solve", lambda *given: calls.append(1) or solve(*given))
    system = generate(family, n=25)
    netcert.stability(system, lyapunov="dense")
    for_stability = len(calls)
    result = netcert.h2(system, lyapunov="dense")
    assert 0.99 * result.upper < result.lower < exact_norm(system, "h2") < result.upper
    assert len(calls) - 2 * for_stability <= solves


def test_a_fitted_margin_goes_where_the_model_is_uncertain():
    """The slow state makes a plain margin so dear that it cannot cover the uncertain link."""
    A, P, radius = np.diag([-1e-6, -1, -2]), np.diag([0, 1e3, 0]), np.zeros((3, 3))
    radius[1, 2] = 1e-7
    model = DenseModel(netcert.System(A, np.ones(3), np.ones(3)), radius=aslinearoperator(radius))

    def covers(Y):
        moved = (P + Y) @ radius + radius.T @ (P + Y)
        return all(la.eigvalsh(Y @ A + A @ Y + side * moved)[-1] < 0 for side in (1, -1))

    plain, fitted = model.solve(np.eye(3)), margins.fitted(model, P, lambda Y: 1 / Y.trace())
    assert not covers(plain / plain.trace())
    assert fitted.excess < 1 and covers(fitted.cushion)
    assert fitted.cushion.trace() == pytest.approx(1)


@pytest.mark.parametrize("analysis", ["h2", "hinf"])
def test_a_large_model_with_algebraic_variables_gets_fitted_margins(analysis, monkeypatch):
    monkeypatch.setattr(dense, "LARGE_ORDER", 0)
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(9, 9)) - 5 * np.eye(9), np.eye(9, 2)
    system = netcert.System(A, B, B.T, E=np.diag([1.0] * 6 + [0] * 3))
    reduced = A[:6, :6] - A[:6, 6:] @ la.solve(A[6:, 6:], A[6:, :6])
    norm = exact_norm(netcert.System(reduced, B[:6], B[:6].T), analysis)
    result = getattr(netcert, analysis)(system, lyapunov="dense")
    assert 0.99 * result.upper < result.lower <= norm * (1 + 1e-6) and norm <= result.upper


def test_a_dense_matrix_is_stored_whole_and_without_zeros():
    M = np.asfortranarray([[0, 0, 0, 0], [1.5, 0, -2, 1e-320], [0, np.inf, 0, 0]])
    assert np.array_equal(stored(M).toarray(), M)
    assert stored(M).nnz == 4 and stored(M).has_canonical_format
