"""The truncated Gramian gives checked brackets around the exact H2 norm, and stability proofs."""

import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert import costs
from netcert.analysis.routes import truncated
from netcert.families import generate
from netcert.lmi.pattern import Pattern, entries_of
from netcert.model import System, with_matrices
from netcert.numerics.truncated.bracket import cover, rough_cover
from netcert.numerics.truncated.equation import equation_on, residual, residual_sums, solve
from netcert.proof import check
from tests.analysis.reference import exact_norm
from tests.analysis.tasks import claims_of, methods, task_for


def network(family, n, dt=None, mass=False):
    system = generate(family, n=n, states=2, signed=True)
    eye = sp.eye_array(system.states)
    E = 2 * eye + 0.2 * sp.eye_array(system.states, k=1) if mass else eye
    return with_matrices(system, A=E + dt * system.A if dt else system.A, E=E, dt=dt)


def h2_steps(system, gap=0.01, **options):
    steps = truncated.gramian(task_for(system, "h2", gap=gap, **options))
    return (step for step in steps if step.run)


@pytest.mark.parametrize(("family", "n"), [("chain", 70), ("mesh", 64), ("star", 9)])
@pytest.mark.parametrize(("dt", "mass"), [(None, False), (None, True), (0.1, False), (0.1, True)])
def test_the_bracket_closes_on_the_exact_norm(family, n, dt, mass):
    system = network(family, n, dt, mass)
    norm = exact_norm(system, "h2")
    claims = claims_of(h2_steps(system, 1e-3))
    assert all(check(system, claim) for claim in claims)
    lower, upper = claims[-1].lower, claims[-2].upper
    assert upper * (1 - 1e-3) <= lower <= norm <= upper


def test_damped_masses_whose_matrix_has_zeros_on_its_diagonal():
    eye = sp.eye_array(60)
    springs = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=eye.shape)
    A = sp.block_array([[None, eye], [-springs, -3 * eye]])
    system = System(A, sp.eye_array(120, 60, k=-60), sp.eye_array(60, 120))
    above, below = claims_of(h2_steps(system))[-2:]
    assert check(system, above)
    assert check(system, below)
    assert 0.99 * above.upper <= below.lower <= exact_norm(system, "h2") <= above.upper
    assert above.P.nnz < 120**2 / 2


def test_the_steps_end_early_where_no_width_helps():
    tried = []
    for step in h2_steps(generate("platoon", n=100)):
        assert claims_of([step]) == []
        tried.append(int(step.method.split()[-2]))
    assert max(tried) <= 16


def test_the_width_does_not_grow_with_the_network():
    entries = [claims_of(h2_steps(network("chain", n)))[-1].Q.nnz / n for n in (100, 800)]
    assert entries[1] < 1.5 * entries[0] < 200


def test_the_equation_holds_on_the_pattern():
    system = network("chain", 20, dt=0.1, mass=True)
    A, E, W = system.A.toarray(), system.E.toarray(), sp.eye_array(40, format="csr")
    band = np.abs(np.subtract.outer(np.arange(40), np.arange(40))) <= 5
    equation = equation_on(system, sp.csr_array(band), np.inf)
    P = solve(equation, W, None, 1e-12)
    expected = A.T @ P @ A - E.T @ P @ E + W
    assert np.abs(expected[band]).max() < 1e-10
    assert residual(equation, P, W).toarray() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("family", ["chain", "ring"])
def test_the_equation_holds_on_blocks_of_many_states(family):
    system = generate(family, n=9, signed=True)
    pattern, Q = entries_of(system, Pattern("neighbors", 1)), sp.csr_array(system.C.T @ system.C)
    P = solve(equation_on(system, pattern, np.inf), Q, None, 1e-12).toarray()
    assert np.abs((system.A.T @ P + P @ system.A + Q)[pattern.toarray()]).max() < 1e-9


def test_a_rough_cover_is_about_as_large_as_the_true_one():
    system = generate("chain", n=40, signed=True)
    pattern, Q = entries_of(system, Pattern("neighbors", 3)), sp.csr_array(system.C.T @ system.C)
    equation = equation_on(system, pattern, np.inf)
    sums = residual_sums(equation, solve(equation, Q, None, 1e-4), Q)
    rough, true = (each(equation, sums, Q).trace() for each in (rough_cover, cover))
    assert rough == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize(("family", "n"), [("chain", 30), ("ring", 60), ("mesh", 36)])
def test_the_row_sums_of_the_residual(family, n):
    system = network(family, n)
    A, Q = system.A.toarray(), sp.csr_array(system.C.T @ system.C)
    equation = equation_on(system, sp.csr_array((A != 0) | (A.T != 0)), np.inf)
    P = solve(equation, Q, None, 1e-3)
    expected = np.abs(A.T @ P + P @ A + Q).sum(axis=1)
    assert residual_sums(equation, P, Q) == pytest.approx(expected, abs=1e-12)


def test_a_large_model_checks_only_the_last_width(monkeypatch):
    monkeypatch.setattr(truncated, "LARGE", 0)
    system = network("chain", 70)
    norm = exact_norm(system, "h2")
    above, below = claims_of(h2_steps(system, 1e-4))
    assert check(system, above)
    assert check(system, below)
    assert above.upper * (1 - 1e-4) <= below.lower <= norm <= above.upper


def test_a_width_is_checked_before_one_that_may_be_out_of_reach(monkeypatch):
    monkeypatch.setattr(truncated, "LARGE", 0)
    monkeypatch.setattr(truncated, "ALLOWED_SECONDS", (0, 0))
    result = netcert.h2(network("chain", 600), gap=1e-4)
    assert "check of the Gramian within 2 hops" in methods(result)
    assert result.upper * (1 - 1e-4) <= result.lower <= result.upper


def test_a_stability_certificate_where_the_identity_is_none():
    system = generate("chain", n=100, states=2, signed=True, shift=0.2)
    assert np.linalg.eigvalsh((system.A + system.A.T).toarray()).max() > 0
    assert check(system, claims_of(truncated.lyapunov(task_for(system)))[-1])


def test_on_an_unstable_model_the_same_equation_proves_instability():
    own = np.where(np.arange(300) % 7, -3.0, 3.0)
    system = System(sp.diags_array(own) + sp.eye_array(300, k=1) - sp.eye_array(300, k=-1))
    claims = claims_of(truncated.lyapunov(task_for(system)))
    assert {claim.claim for claim in claims if check(system, claim)} == {"unstable"}


def test_the_steps_end_on_a_model_whose_equation_has_no_solution():
    A = sp.diags_array([1.0, -1.0], offsets=[-1, 1], shape=(300, 300))
    for steps in (truncated.lyapunov(task_for(System(A))), h2_steps(System(A, A, A))):
        offered = [claims_of([step]) for step in steps if step.run]
        assert offered == [[]] * truncated.MOST_FAILURES


def test_no_step_is_offered_for_an_output_that_sees_every_state():
    system = System(-sp.eye_array(5000), np.ones(5000), np.ones(5000))
    assert list(h2_steps(system)) == []


def test_a_late_step_stops():
    with pytest.raises(TimeoutError):
        claims_of(h2_steps(network("chain", 30), time_limit=1e-9))


@pytest.mark.parametrize(("spare", "is_solved"), [(0, True), (-1, False)])
def test_a_slow_solve_needs_memory_for_the_equation_and_its_vectors(monkeypatch, spare, is_solved):
    system, whole = generate("mass-spring", n=2), sp.csr_array(np.ones((4, 4), bool))
    needed = (costs.TRUNCATED_BYTES + costs.KRYLOV_BYTES) * whole.nnz
    monkeypatch.setattr("netcert.numerics.truncated.equation.memory_limit", lambda: needed + spare)
    P = solve(equation_on(system, whole, np.inf), sp.eye_array(4, format="csr"), None, 1e-8)
    assert (P is not None) == is_solved
