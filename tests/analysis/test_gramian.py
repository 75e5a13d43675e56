"""The truncated Gramian gives checked brackets around the exact H2 norm, and stability proofs."""

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.analysis import gramian
from netcert.analysis.gramian.equation import equation_on, residual, solve
from netcert.families import generate
from netcert.model import System, with_matrices
from netcert.proof import check
from tests.analysis.reference import exact_norm


def network(family, n, dt=None, mass=False):
    system = generate(family, n=n, states=2, signed=True)
    eye = sp.eye_array(system.states)
    E = 2 * eye + 0.2 * sp.eye_array(system.states, k=1) if mass else eye
    return with_matrices(system, A=E + dt * system.A if dt else system.A, E=E, dt=dt)


def all_claims(steps):
    return [claim for step in steps for claim in step.run(np.inf)]


@pytest.mark.parametrize(("family", "n"), [("chain", 70), ("mesh", 64), ("star", 9)])
@pytest.mark.parametrize(("dt", "mass"), [(None, False), (None, True), (0.1, False), (0.1, True)])
def test_the_bracket_closes_on_the_exact_norm(family, n, dt, mass):
    system = network(family, n, dt, mass)
    norm = exact_norm(system, "h2")
    claims = all_claims(gramian.h2_steps(system, 1e-3))
    assert all(check(system, claim) for claim in claims)
    lower, upper = claims[-1].lower, claims[-2].upper
    assert upper * (1 - 1e-3) <= lower <= norm <= upper


def test_damped_masses_whose_matrix_has_zeros_on_its_diagonal():
    eye = sp.eye_array(60)
    springs = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=eye.shape)
    A = sp.block_array([[None, eye], [-springs, -3 * eye]])
    system = System(A, sp.eye_array(120, 60, k=-60), sp.eye_array(60, 120))
    above, below = all_claims(gramian.h2_steps(system, 0.01))[-2:]
    assert check(system, above)
    assert check(system, below)
    assert 0.99 * above.upper <= below.lower <= exact_norm(system, "h2") <= above.upper
    assert above.P.nnz < 120**2 / 2


def test_the_steps_end_early_where_no_width_helps():
    widths = []
    for step in gramian.h2_steps(generate("platoon", n=100), 0.01):
        assert step.run(np.inf) == []
        widths.append(step.hops)
    assert max(widths) <= 16


def test_the_width_does_not_grow_with_the_network():
    entries = [
        all_claims(gramian.h2_steps(network("chain", n), 0.01))[-1].Q.nnz / n for n in (100, 800)
    ]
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


def test_a_stability_certificate_where_the_identity_is_none():
    system = generate("chain", n=100, states=2, signed=True, shift=0.2)
    assert np.linalg.eigvalsh((system.A + system.A.T).toarray()).max() > 0
    assert check(system, all_claims(gramian.stability_steps(system))[-1])


@pytest.mark.parametrize("growth", [0.0, 0.3])
def test_the_steps_end_without_a_proof_on_a_model_that_is_not_stable(growth):
    shape = (300, 300)
    A = sp.diags_array([1.0, growth, -1.0], offsets=[-1, 0, 1], shape=shape)
    system = System(A, sp.eye_array(300), sp.eye_array(300))
    claims = all_claims(gramian.stability_steps(system)) + all_claims(
        gramian.h2_steps(system, 0.01)
    )
    assert not any(check(system, claim) for claim in claims if claim.P is not None)


def test_no_step_is_offered_for_an_output_that_sees_every_state():
    system = System(-sp.eye_array(5000), np.ones(5000), np.ones(5000))
    assert list(gramian.h2_steps(system, 0.01)) == []


def test_a_late_step_gives_nothing():
    assert next(gramian.h2_steps(network("chain", 30), 0.01)).run(0.0) == []
