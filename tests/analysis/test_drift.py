"""`ignore_drift`, against closed forms and orthogonal projection."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import netcert
from benchmarks.frames import mesh, ring
from netcert import costs
from tests.analysis.reference import exact_norm
from tests.analysis.test_descriptor import assert_brackets


def laplacian(count, seed=0):
    """Of a directed ring with chords and uneven weights. Its rows add up only to rounding."""
    rng = np.random.default_rng(seed)
    links = np.roll(np.eye(count), 1, axis=1) + (rng.random((count, count)) < 2 / count)
    links = links * rng.uniform(0.1, 3, links.shape) * (1 - np.eye(count))
    return np.diag(links.sum(axis=1)) - links


def projected(system, V):
    """The model on the orthogonal complement of a drift that its outputs do not see."""
    U = la.null_space(V.T)
    return netcert.System(U.T @ system.A @ U, U.T @ system.B, system.C @ U, dt=system.dt)


def assert_norms(system, plain, modes):
    for ask in (netcert.h2, netcert.hinf):
        result = ask(system, ignore_drift=True)
        assert_brackets(result, system, exact_norm(plain, result.analysis))
        assert result.drift["modes"] == modes and result.drift["change"] < 1e-14


@pytest.mark.parametrize("count", [5, 40])
def test_the_coherence_of_a_ring_agrees_with_its_closed_form(count):
    directed = ring(count).A
    system = netcert.System(directed + directed.T, np.eye(count), np.eye(count) - 1 / count)
    assert_brackets(netcert.h2(system, ignore_drift=True), system, ((count**2 - 1) / 24) ** 0.5)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_several_islands(dt):
    A = -la.block_diag(laplacian(4), laplacian(40, 1), 0)
    V = la.block_diag(np.ones((4, 1)), np.ones((40, 1)), 1)
    C = np.eye(45)[[0, 10]] - np.eye(45)[[2, 30]]
    system = netcert.System(A if dt is None else np.eye(45) + A / 16, np.eye(45)[:, ::9], C, dt=dt)
    assert_norms(system, projected(system, V), modes=3)


@pytest.mark.parametrize("count", [4, 24])
def test_a_formation_drifts_in_position_and_speed(count):
    L, one = laplacian(count), np.eye(count)
    A = np.block([[0 * one, one], [-L, -3 * L]])
    system = netcert.System(
        A, np.vstack([0 * one, one]), np.hstack([one[1:] - one[:-1], 0 * one[1:]])
    )
    assert_norms(system, projected(system, la.block_diag(*[np.ones((count, 1))] * 2)), modes=2)


def test_a_conserved_quantity_that_the_inputs_leave_alone():
    L, C = laplacian(36), np.eye(36)[[0]] - np.eye(36)[[5]]
    dual = netcert.System(-L, np.eye(36)[:, :2], C)
    system = netcert.System(-L.T, C.T, np.eye(36)[:2])
    assert_norms(system, projected(dual, np.ones((36, 1))), modes=1)
    assert netcert.h2(system, ignore_drift=True).certificate.frame.conserved is not None


def test_one_integrator_unseen_and_another_unexcited():
    system = netcert.System([[0, 1, 0], [0, -2, 1], [0, 0, 0]], [0, 1, 0], [0, 1, 1])
    assert_norms(system, netcert.System(-2, 1, 1), modes=2)


def test_a_drift_in_rotated_coordinates_is_still_hidden():
    rng = np.random.default_rng(3)
    plain = netcert.System(rng.normal(size=(5, 5)) - 3 * np.eye(5), np.ones(5), np.arange(5))
    A = np.block([[plain.A.toarray(), np.zeros((5, 1))], [np.ones((1, 5)), np.zeros((1, 1))]])
    U = la.qr(rng.normal(size=(6, 6)))[0]
    system = netcert.System(U @ A @ U.T, U @ np.ones(6), np.append(np.arange(5), 0) @ U.T)
    assert_norms(system, plain, modes=1)


@pytest.mark.parametrize("ask", [netcert.h2, netcert.hinf])
def test_a_drift_that_is_excited_and_seen_makes_the_norm_infinite(ask):
    result = ask(netcert.System(-laplacian(6), np.eye(6), np.eye(6)[[0]]), ignore_drift=True)
    assert (result.verdict, result.status, result.infinite) == ("stable", 1, True)
    assert "outputs see it" in result.reason


def test_a_finite_norm_is_never_called_infinite():
    """Two equal islands get the same input, and the output is their difference."""
    result = netcert.hinf(netcert.System(np.zeros((2, 2)), [1, 1], [1, -1]), ignore_drift=True)
    assert (result.status, result.infinite) == (3, False)


def with_algebraic_flows(L):
    count = len(L)
    A = np.block([[0 * L, np.eye(count) / 3], [-L, -np.eye(count)]])
    return netcert.System(A, E=la.block_diag(np.eye(count), 0 * L))


@pytest.mark.parametrize("build", [lambda L: netcert.System(-L), with_algebraic_flows])
@pytest.mark.parametrize("seed", range(4))
def test_without_the_flag_a_drift_is_marginal_and_growth_beside_it_unstable(build, seed):
    L = laplacian(8, seed)
    result = netcert.stability(build(L))
    assert (result.verdict, result.status, result.drift) == ("marginal", 3, None)
    assert "--ignore-drift" in result.reason
    assert netcert.stability(build(L), ignore_drift=True).status == 0
    for ignore_drift in (False, True):
        growing = netcert.stability(build(la.block_diag(L, -0.01)), ignore_drift=ignore_drift)
        assert (growing.verdict, growing.proved) == ("unstable", True)


@pytest.mark.parametrize("growth", [1e-4, 1e-11])
def test_slow_growth_is_no_drift(growth, caplog):
    result = netcert.stability(netcert.System(growth * np.eye(5) - laplacian(5)), ignore_drift=True)
    assert (result.verdict, result.drift["modes"]) == ("unstable", 0)
    assert "found no mode" in caplog.text


def test_a_mode_that_only_ill_conditioning_brings_to_rest_is_no_drift():
    k = 2.0**24
    result = netcert.stability(netcert.System([[k + 1, -k], [k + 3, -k - 2]]), ignore_drift=True)
    assert (result.verdict, result.drift["modes"]) == ("unstable", 0)
    assert result.mode["growth_rate"] == pytest.approx(1)


def test_the_decay_rate_is_that_of_the_other_modes():
    system = netcert.System(-laplacian(9))
    slowest = np.sort(la.eigvals(laplacian(9)).real)[1]
    result = netcert.stability(system, ignore_drift=True, decay=0.99 * slowest)
    assert result.status == 0 and result.slowest_mode["growth_rate"] == pytest.approx(-slowest)
    assert netcert.stability(system, ignore_drift=True, decay=1.01 * slowest).status == 1


def test_the_report_names_only_the_subsystems_that_drift():
    A = la.block_diag(-laplacian(2), -1)
    system = netcert.System(A, state_sizes=[1, 1, 1], names=["left", "right", "still"])
    assert netcert.stability(system, ignore_drift=True).drift["subsystems"] == ["left", "right"]


def sampled(system):
    return netcert.System(sp.eye_array(system.states) + system.A / 16, dt=1.0)


@pytest.mark.parametrize(
    ("system", "decay"),
    [(mesh(25), None), (mesh(25), 0.01), (ring(700), None), (sampled(mesh(25)), None)],
)
def test_a_large_network_gets_a_sparse_certificate(system, decay):
    result = netcert.stability(system, ignore_drift=True, decay=decay)
    assert result.status == 0 and result.certificate.P.nnz <= system.A.nnz
    assert netcert.verify(system, result.certificate)


@pytest.mark.parametrize("system", [mesh(3), with_algebraic_flows(laplacian(4))])
def test_a_frame_that_cannot_fit_in_the_time_limit_is_not_begun(system, monkeypatch):
    monkeypatch.setattr(costs, "FRAME", (1e3, 0))
    result = netcert.stability(system, ignore_drift=True, time_limit=100)
    assert (result.verdict, result.attempts) == ("inconclusive", [])
    assert "raise --time-limit" in result.reason
