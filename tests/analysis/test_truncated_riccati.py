"""The truncated Riccati equation gives checked bounds just above the exact H-infinity norm."""

import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert.analysis.routes.norms import truncated_riccati
from netcert.families import generate
from netcert.model import System, with_matrices
from netcert.numerics.truncated.inequality import inequality_at
from netcert.numerics.truncated.riccati import Failure, Margins, relax
from netcert.proof import check
from tests.analysis.reference import exact_norm
from tests.analysis.tasks import claims_of, methods, task_for


@pytest.fixture(autouse=True)
def on_small_models(monkeypatch):
    monkeypatch.setattr(truncated_riccati, "FEWEST_STATES", 0)
    monkeypatch.setattr(truncated_riccati, "FEWEST_PORTS", 0)


def mesh(**more):
    return generate("mesh", n=49, states=2, signed=True, **more)


def with_mass(system):
    signs = sp.diags_array(np.resize([1.0, -1.0, 1.0], system.states))
    E = 2 * sp.eye_array(system.states) + 0.2 * sp.eye_array(system.states, k=1)
    return with_matrices(system, A=signs @ system.A, B=signs @ system.B, E=signs @ E)


def resonant():
    """The peak is far from rest, in one subsystem."""
    system = mesh()
    A, B, C = (each.tolil() for each in (system.A, system.B, system.C))
    A[:2, :2], B[0, 0], C[0, 0] = [[-1.0, 1.2], [-1.2, -1.0]], 3.0, 3.0
    return with_matrices(system, A=A, B=B, C=C)


@pytest.mark.parametrize(
    "build", [mesh, lambda: mesh(feedthrough=True, seed=1), lambda: with_mass(mesh()), resonant]
)
def test_the_default_brackets_the_exact_norm(build):
    system = build()
    result, norm = netcert.hinf(system), exact_norm(system, "hinf")
    assert result.lyapunov == "sparse"
    assert 0.99 * result.upper <= result.lower <= norm * (1 + 1e-7) <= result.upper


def test_a_limit_sets_the_level():
    limit = 1.2 * exact_norm(mesh(), "hinf")
    result = netcert.hinf(mesh(), max=limit)
    assert (result.lyapunov, result.upper) == ("sparse", limit)


def test_no_solution_below_the_norm():
    riccati = inequality_at(mesh(), 0.9 * exact_norm(mesh(), "hinf"))
    assert isinstance(relax(riccati, Margins(1.0, 0.1, 0.01), np.inf, np.inf), Failure)


def test_a_stability_certificate_where_the_identity_is_none():
    system = System(generate("geometric", n=60, states=3, signed=True, shift=0.5).A)
    assert np.linalg.eigvalsh((system.A + system.A.T).toarray()).max() > 0
    (claim,) = claims_of(truncated_riccati.lyapunov(task_for(system)))
    assert check(system, claim)
    assert claim.P.nnz < system.states**2 / 4


def test_lightly_damped_and_sampled_models_are_left_to_other_routes():
    assert "truncated Riccati equation" not in methods(netcert.hinf(generate("mass-spring", n=10)))
    sampled = with_matrices(mesh(), A=0.1 * mesh().A, dt=1.0)
    assert not list(truncated_riccati.steps(task_for(sampled, "hinf")))
