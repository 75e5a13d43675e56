"""The truncated Riccati equation gives checked bounds just above the exact H-infinity norm."""

import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert import costs
from netcert.analysis.routes.norms import truncated_riccati
from netcert.analysis.search import table
from netcert.families import generate
from netcert.model import System, with_matrices
from netcert.numerics.truncated.inequality import Iterate, inequality_at
from netcert.numerics.truncated.mode_steps import ModeSteps
from netcert.numerics.truncated.riccati import Failure, Margins, relax
from netcert.proof import Claim, check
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


def sampled(system, step=0.05, sign=1):
    """Euler's method. A sign of -1 moves the peak from rest to the Nyquist frequency."""
    return with_matrices(system, A=sign * (system.E + step * system.A), B=step * system.B, dt=step)


def resonant():
    """The peak is far from rest, in one subsystem."""
    system = mesh()
    A, B, C = (each.tolil() for each in (system.A, system.B, system.C))
    A[:2, :2], B[0, 0], C[0, 0] = [[-1.0, 1.2], [-1.2, -1.0]], 3.0, 3.0
    return with_matrices(system, A=A, B=B, C=C)


MODELS = [mesh, lambda: mesh(feedthrough=True, seed=1), lambda: with_mass(mesh()), resonant]


@pytest.mark.parametrize("step", [None, 1e-4, 0.1])
@pytest.mark.parametrize("build", MODELS)
def test_the_default_brackets_the_exact_norm(build, step):
    assert_bracketed(sampled(build(), step) if step else build())


@pytest.mark.parametrize("build", [mesh, resonant])
def test_a_peak_near_the_nyquist_frequency(build):
    assert_bracketed(sampled(build(), 0.15, sign=-1))


def assert_bracketed(system):
    result, norm = netcert.hinf(system), exact_norm(system, "hinf")
    assert result.lyapunov == "sparse"
    assert 0.99 * result.upper <= result.lower <= norm * (1 + 1e-7) <= result.upper


def test_a_limit_sets_the_level():
    limit = 1.2 * exact_norm(mesh(), "hinf")
    result = netcert.hinf(mesh(), max=limit)
    assert (result.lyapunov, result.upper) == ("sparse", limit)


@pytest.mark.parametrize("is_sampled", [False, True])
def test_the_residual_is_the_schur_complement_of_the_bounded_real_matrix(is_sampled):
    system = with_mass(mesh(feedthrough=True))
    system, level, rows = sampled(system) if is_sampled else system, 4.0, np.arange(3, 40)
    A, B, C, D, E = (getattr(system, name).toarray() for name in "ABCDE")
    P = abs(A + A.T) * (20 if is_sampled else 0.1)
    F, G, H = np.hstack([A, B]), np.hstack([E, 0 * B]), np.hstack([C, D])
    S = H.T @ H + (F.T @ P @ F - G.T @ P @ G if is_sampled else F.T @ P @ G + G.T @ P @ F)
    x, u = slice(len(A)), slice(len(A), None)
    driven = S[x, u] @ np.linalg.solve(level**2 * np.eye(system.inputs) - S[u, u], S[u, x])
    iterate = Iterate(inequality_at(system, level), margin=0.0)
    iterate.add(sp.csr_array(P))
    exact, error = S[x, x] + driven, 1e-3 * abs(driven).max()
    assert iterate.residual(rows).toarray() == pytest.approx(exact[rows], abs=error)
    assert iterate.ric_times(np.eye(len(A)))[0] == pytest.approx(exact, abs=error)


@pytest.mark.parametrize("is_sampled", [False, True])
def test_one_step_cancels_the_residual_along_the_slow_modes(is_sampled):
    system = with_mass(mesh())
    A = system.A.tolil()
    A[:2, :2], A[40, 40] = [[-0.4, 1.2], [1.2, 0.4]], 0.4
    system = with_matrices(system, A=A)
    iterate = Iterate(inequality_at(sampled(system) if is_sampled else system, 1e3), margin=1e-4)
    slow, rows = ModeSteps(iterate, narrowest=0.0), np.arange(system.states)
    slow.find(rows)
    assert {mode.oscillates for mode in slow.modes} == {False, True}
    V = np.column_stack([mode.right for mode in slow.modes])
    before = np.linalg.norm(iterate.residual(rows) @ V, axis=0)
    slow.settle(is_fresh=True)
    assert np.all(np.linalg.norm(iterate.residual(rows) @ V, axis=0) < 0.01 * before)


@pytest.mark.parametrize("build", [mesh, lambda: sampled(mesh())])
def test_no_solution_below_the_norm(build):
    riccati = inequality_at(build(), 0.9 * exact_norm(build(), "hinf"))
    assert isinstance(relax(riccati, Margins(1.0, 0.1, 0.01), np.inf, np.inf), Failure)


def test_a_flow_that_failed_is_resumed_at_a_higher_level():
    system, margins = mesh(), Margins(0.5, 0.02, 0.004)
    norm = exact_norm(system, "hinf")
    failure = relax(inequality_at(system, 0.97 * norm), margins, np.inf, np.inf)
    assert failure.progress is not None
    P = relax(inequality_at(system, 1.01 * norm), margins, np.inf, np.inf, failure.progress)
    assert check(system, Claim("hinf", P / (1.01 * norm), 1.01 * norm))


def test_a_flow_that_pauses_goes_on_to_the_same_solution():
    riccati = inequality_at(mesh(), 1.01 * exact_norm(mesh(), "hinf"))
    margins = Margins(0.5, 0.02, 0.004)
    whole, paused = (relax(riccati, margins, work, np.inf) for work in (np.inf, 1e4))
    assert (paused.go_on(2e4, np.inf).go_on(np.inf, np.inf) != whole).nnz == 0
    with pytest.raises(TimeoutError):
        relax(riccati, margins, 1e4, np.inf).go_on(np.inf, -np.inf)


def test_a_continuation_that_is_out_of_reach_leaves_the_last_try(monkeypatch):
    monkeypatch.setattr(truncated_riccati, "WORK", 1)
    monkeypatch.setattr(costs, "FORMED_ENTRY", 1e9)
    alone = table.Stage(lambda task: False, table.Row(truncated_riccati.steps))
    monkeypatch.setitem(table.NORMS, "hinf", (alone,))
    assert methods(netcert.hinf(mesh()))[1:3] == ["truncated Riccati equation"] * 2


@pytest.mark.parametrize("seconds", [0.0, 1.0])
def test_an_unfinished_flow_goes_on_only_if_that_is_cheapest(seconds, monkeypatch):
    monkeypatch.setattr(truncated_riccati, "WORK", 1)
    monkeypatch.setattr(truncated_riccati, "EXTENSIONS", (2, 1000))
    monkeypatch.setattr(costs, "TRUNCATED_RICCATI", (0.0, 0.0))
    monkeypatch.setattr(costs, "FORMED_ENTRY", seconds)
    result, norm = netcert.hinf(mesh()), exact_norm(mesh(), "hinf")
    assert methods(result).count("truncated Riccati equation, continued") == (0 if seconds else 2)
    assert (result.lyapunov == "sparse") == (not seconds)
    assert norm <= result.upper <= 1.011 * norm


@pytest.mark.parametrize("is_sampled", [False, True])
def test_a_stability_certificate_where_the_identity_is_none(is_sampled):
    system = System(generate("geometric", n=60, states=3, signed=True, shift=0.5).A)
    assert np.linalg.eigvalsh((system.A + system.A.T).toarray()).max() > 0
    system = sampled(system) if is_sampled else system
    (claim,) = claims_of(truncated_riccati.lyapunov(task_for(system)))
    assert check(system, claim)
    assert claim.P.nnz < system.states**2 / 4


def test_lightly_damped_models_are_left_to_other_routes():
    assert "truncated Riccati equation" not in methods(netcert.hinf(generate("mass-spring", n=10)))
