"""True claims with tiny margins, extreme numbers or missing parts are still accepted."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from netcert.model import System
from netcert.proof import Claim, check, h2_lower, h2_upper
from tests.proof.models import gramian, random_model, symmetric
from tests.proof.rational import identity, rational, solve

NOTHING = sp.csr_array((0, 0))


@pytest.mark.parametrize(("damping", "accepted"), [(1e-25, True), (0, False), (-1e-25, False)])
def test_an_oscillator_with_next_to_no_damping(damping, accepted, storage):
    system = System([[-damping, 0.1], [-0.1, -damping]])
    assert check(system, Claim("stable", 0.3 * np.eye(2))).accepted == accepted


@pytest.mark.parametrize(("pole", "accepted"), [(1 - 2**-53, True), (1, False), (-1, False)])
def test_a_sampled_pole_next_to_the_circle(pole, accepted, storage):
    assert check(System([[pole]], dt=1), Claim("stable", [[0.3]])).accepted == accepted


def test_a_companion_form_with_poles_over_seven_decades(storage):
    A = la.companion(np.poly(-np.geomspace(1e-3, 1e4, 5)))
    weights = np.diag(la.matrix_balance(A, permute=False)[1]) ** -2.0
    operator = np.kron(rational(A.T), identity(5)) + np.kron(identity(5), rational(A.T))
    P = solve(operator, -rational(np.diag(weights)).reshape(-1, 1)).reshape(5, 5)
    assert check(System(A), Claim("stable", symmetric(P.astype(float))))


@pytest.mark.parametrize("dt", [None, 0.1])
def test_units_do_not_matter(dt, storage):
    rng = np.random.default_rng(0)
    system = random_model(rng, 5, dt, mass=True)
    P = gramian(system, 1e-12)
    rows, columns = (sp.diags_array(2.0 ** rng.integers(-150, 150, 5)) for _ in range(2))
    A, E = (rows @ M @ columns for M in (system.A, system.E))
    scaled = System(A, rows @ system.B, system.C @ columns, E=E, dt=dt)
    P_scaled = rows.power(-1) @ P @ rows.power(-1)
    assert check(scaled, Claim("h2", P_scaled, h2_upper(system, P) * (1 + 1e-10)))


@pytest.mark.parametrize(("speed", "size"), [(1e-300, 1), (1e300, 1), (1e300, 1e-300)])
def test_the_ends_of_the_range(speed, size, storage):
    A = speed * np.array([[-1, 1], [-0.5, -1]])
    assert check(System(A), Claim("stable", size * np.eye(2)))
    assert not check(System(-A), Claim("stable", size * np.eye(2)))


def test_a_cascade_whose_weights_span_the_whole_range():
    exponents = np.arange(990, -990, -2)
    A = sp.diags_array([-1.0, 1.9], offsets=[0, -1], shape=(len(exponents),) * 2)
    assert check(System(A), Claim("stable", sp.diags_array(2.0**exponents)))


def test_a_static_gain():
    system = System(D=[[3, 4]], dt=1)
    assert check(system, Claim("stable", NOTHING))
    assert not check(system, Claim("unstable", NOTHING, x=np.zeros(0)))
    assert check(system, Claim("hinf", NOTHING, 5 + 1e-13))
    assert not check(system, Claim("hinf", NOTHING, 5.0))
    lower, upper = h2_lower(system, NOTHING), h2_upper(system, NOTHING)
    assert 5 - 1e-10 < lower <= 5 <= upper < 5 + 1e-10
    assert check(system, Claim("h2", NOTHING, upper, Q=NOTHING, lower=lower))


@pytest.mark.parametrize("ports", [{}, {"B": [1]}, {"C": [1]}])
def test_a_model_without_inputs_or_outputs(ports, storage):
    system, P = System([[-1]], **ports), sp.eye_array(1, format="csr")
    assert check(system, Claim("hinf", P, 0.6))
    assert h2_upper(system, P) == pytest.approx(system.inputs, abs=0, rel=1e-10)
    assert check(system, Claim("h2", P, h2_upper(system, P)))
