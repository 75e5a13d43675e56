import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import netcert
from netcert import costs
from netcert.analysis.routes.norms import cascade
from netcert.families import generate
from netcert.numerics.cascade import solve_on
from tests.analysis.reference import exact_norm
from tests.analysis.tasks import methods


@pytest.mark.parametrize("dt", [None, 0.05])
def test_substitution_on_the_whole_pattern_gives_the_gramian(dt):
    platoon = generate("platoon", n=6)
    F, Q = platoon.A.toarray(), sp.csr_array(platoon.C.T @ platoon.C)
    F, E = np.eye(18) + dt * F if dt else F, np.diag(np.arange(1.0, 19))
    solve, sign = (la.solve_discrete_lyapunov, 1) if dt else (la.solve_continuous_lyapunov, -1)
    P = solve_on(netcert.System(E @ F, E=E, dt=dt), sp.csr_array(np.ones((18, 18), bool)), Q)
    assert np.allclose(E @ P.toarray() @ E, solve(F.T, sign * Q.toarray()))


def test_a_platoon_gets_both_h2_bounds_from_a_sparse_gramian(monkeypatch):
    monkeypatch.setattr(cascade, "LARGE_ORDER", 0)
    monkeypatch.setattr(costs, "GRAMIAN", 1e-6)
    system = generate("platoon", n=80)
    result = netcert.h2(system)
    assert "cascade" in methods(result)[-1] and netcert.verify(system, result.certificate)
    assert 0.99 * result.upper <= result.lower <= exact_norm(system, "h2") <= result.upper
