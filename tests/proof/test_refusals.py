"""Claims that are malformed, altered, or whose inequalities would not imply what they say."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.model import System, with_matrices
from netcert.proof import Claim, check, h2_upper
from tests.proof.models import gramian, random_model
from tests.proof.rational import holds

MODEL = System([[-1, 0.5], [0, -2]], [1, 1], [1, 0])
EYE = sp.eye_array(2, format="csr")
GOOD = Claim("hinf", EYE, 10.0)


def csr(data, indices, indptr):
    M = EYE.copy()
    M.data, M.indices, M.indptr = np.array(data, dtype=float), np.array(indices), np.array(indptr)
    return M


FLAWS = [
    ({"claim": "safe"}, "not one of"),
    ({"P": None}, "needs P and upper"),
    ({"upper": None}, "needs P and upper"),
    ({"lower": 1.0}, "but holds P, upper, lower"),
    ({"claim": "stable"}, "but holds P, upper"),
    ({"form": "mass"}, "but holds P, upper, form"),
    ({"claim": "stable", "P": None, "upper": None, "form": "energy"}, "only form is mass"),
    ({"claim": "h2", "upper": -10.0}, "upper is negative"),
    ({"upper": np.inf}, "finite"),
    ({"upper": np.nan}, "finite"),
    ({"upper": "10"}, "finite"),
    ({"upper": 10**400}, "finite"),
    ({"upper": np.timedelta64(10, "s")}, "finite"),
    ({"rate": np.nan}, "finite"),
    ({"rate": -1.0}, "says nothing of this model"),
    ({"ignore_feedthrough": True}, "only to an h2 claim"),
    ({"P": sp.eye_array(3)}, "3x3, but the model has 2"),
    ({"P": np.ones(2)}, "dimensions"),
    ({"P": [[1, 1e-300], [0, 1]]}, "not exactly symmetric"),
    ({"P": [[1, 0], [0, np.nan]]}, "finite"),
    ({"P": [[1, np.inf], [np.inf, 1]]}, "finite"),
    ({"P": EYE * (1 + 1j)}, "complex"),
    ({"P": csr([2, -1, 1], [0, 0, 1], [0, 2, 3])}, "more than once"),
    ({"P": csr([1, 1], [0, 7], [0, 1, 2])}, "not a valid CSR"),
    ({"P": csr([1, 1], [0, -1], [0, 1, 2])}, "not a valid CSR"),
    ({"P": csr([1, 1], [0, 1], [0, 5, 2])}, "not a valid CSR"),
    ({"P": -EYE}, "P > 0 does not hold"),
    ({"P": 1e308 * EYE}, "overflow"),
    ({"upper": 1.0}, "does not hold"),
    ({"claim": "unstable", "upper": None, "x": np.ones(3)}, "x has shape"),
    ({"claim": "unstable", "upper": None, "x": [1, np.nan]}, "finite"),
    ({"claim": "unstable", "upper": None, "x": [1, 1], "rate": 5.0}, "says nothing"),
]


@pytest.mark.parametrize(("changes", "reason"), FLAWS)
def test_a_flaw_is_named(changes, reason):
    assert check(MODEL, GOOD)
    verdict = check(MODEL, replace(GOOD, **changes))
    assert not verdict
    assert reason in verdict.reason


def test_unsorted_indices_are_accepted_and_left_alone():
    P = csr([0.1, 1, 1, 0.1], [1, 0, 1, 0], [0, 2, 4])
    assert check(MODEL, replace(GOOD, P=P))
    assert P.indices.tolist() == [1, 0, 1, 0]


def test_a_tight_certificate_fits_no_altered_matrix_and_no_other_model():
    system, other = (random_model(np.random.default_rng(seed), 4) for seed in (0, 1))
    P = gramian(system, 1e-9)
    claim = Claim("h2", P, h2_upper(system, P))
    assert check(system, claim)
    assert not check(other, claim)
    assert not check(system, replace(claim, upper=claim.upper * (1 - 1e-10)))
    assert not check(system, replace(claim, P=P - sp.diags_array([1e-6, 0, 0, 0])))


def test_continuous_feedthrough_has_no_h2_bound_unless_the_claim_sets_it_aside():
    system, claim = with_matrices(MODEL, D=[[1e-300]]), Claim("h2", EYE, 10.0)
    assert "infinite" in check(system, claim).reason
    assert check(system, replace(claim, ignore_feedthrough=True))
    assert not check(with_matrices(system, dt=1.0), replace(claim, ignore_feedthrough=True))


def test_a_singular_mass_matrix_is_refused_where_the_inequalities_alone_would_hold():
    no_modes = System(np.eye(2), [1, 1], 2 * np.eye(2), E=[[0, 1], [0, 0]], dt=1)
    unstable = Claim("unstable", np.diag([-1.0, -2.0]), x=np.array([0.0, 1.0]))
    for claim in (unstable, Claim("h2", Q=EYE, lower=1.0)):
        assert holds(no_modes, claim)
        assert "nonsingular" in check(no_modes, claim).reason


def test_a_lower_bound_must_hold_without_its_rate_too():
    system = System([[-1]], [1], [1])
    claim = Claim("h2", Q=np.array([[4.0]]), lower=1.9, rate=0.9)
    assert holds(system, claim)
    assert not check(system, claim)


def test_the_mass_form_needs_symmetry():
    claim = Claim("stable", form="mass")
    assert "does not hold" in check(System([[-5]], dt=1), claim).reason
    assert "symmetric" in check(System(-np.eye(2), E=[[1, 0.1], [0, 1]]), claim).reason


@pytest.mark.parametrize("rate", [800.0, 1e300])
def test_an_exponential_that_overflows_is_refused(rate):
    assert not check(System([[0.5]], dt=1), Claim("stable", np.eye(1), rate=rate))
