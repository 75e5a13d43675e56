"""Each allowance in the low-rank check, on numbers for which no other allowance would cover it."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.model import System
from netcert.proof import Claim, LowRank, low_rank
from netcert.proof.bounds import magnitude
from netcert.proof.checker import _objections
from netcert.proof.definite import Outcome, positive_definite
from netcert.proof.enclosure import exact
from netcert.proof.uncertainty import Enclosed
from tests.proof.rational import rational

SIGNS = np.diag([1.0, -1.0])


def is_below_identity(V):
    try:
        inequalities = low_rank._below_identity(exact(V), SIGNS)
        return all(positive_definite(S) is Outcome.PROVED for _, S in inequalities)
    except InputError:
        return False


@pytest.mark.parametrize(
    ("entry", "basis", "R"),
    [
        pytest.param(1.0004 * 0.9997, 1.0004, [0.9997, 0], id="core near 1"),
        pytest.param(1.002 * 0.9985, 1.002, [0.9985, 0], id="basis near 1"),
        pytest.param(1.1, 1, [0.9, 0], id="small error"),
        pytest.param(1.1, 1, [1.1, 0.6], id="error times error"),
        pytest.param(2, 0, [0, 9], id="negative core on no basis"),
    ],
)
def test_no_factors_bring_a_part_below_the_identity(entry, basis, R, monkeypatch):
    assert entry > 1 and is_below_identity(np.array([[0.99, 0]]))
    monkeypatch.setattr(la, "qr", lambda *_, **__: (np.array([[basis]], float), np.array([R])))
    assert not is_below_identity(np.array([[entry, 0.0]]))


@pytest.mark.parametrize(
    ("row", "radius", "side"),
    [
        pytest.param([0.0], 0, 1, id="the share's own rounding"),
        pytest.param([1.0] + [2.0**-27] * 4096, 0, 1, id="squares lost in the sum"),
        pytest.param([1.0], 1 / 64, 1, id="B may be larger"),
        pytest.param([1.0], -1 / 64, -1, id="B may be smaller"),
    ],
)
def test_the_shares_of_the_inputs_fit_within_the_bound(row, radius, side):
    radii = {"B": magnitude(np.array([[abs(radius), 0, 0]]))} if radius else {}
    model, Z = Enclosed(System([[-1]], [[1, 0, 0]], [[1]]), radii), np.array([row])
    trace = np.sum(rational(Z) ** 2) * Fraction(1 + radius) ** 2
    for bound in np.random.default_rng(0).uniform(1.1, 1.2, 12) ** side:
        share = low_rank._share_of_trace(model, Z, bound, side)
        room = side * (Fraction(bound) ** 2 - trace)
        assert room * 0.9 < 3 * Fraction(share) <= room


def test_quotients_and_differences_are_rounded_to_the_safe_side():
    model = Enclosed(System([[-1]], [1], [1]))
    for share, weight, upper, slack in np.exp(np.random.default_rng(0).normal(size=(20, 4))):
        part = LowRank(np.zeros((1, 0)), np.array([1, slack]), form="mass", weight=weight)
        corner = low_rank._trace_margin(model, part, share, 0).middle[1, 1]
        assert Fraction(corner) * Fraction(weight) <= Fraction(share)
        of_output, of_input = rational(low_rank._hinf_part(model, part, upper)[1].diagonal())
        assert of_output >= 1 / Fraction(upper)
        assert of_input >= 2 * Fraction(slack) - Fraction(upper)


@pytest.mark.parametrize(("kind", "name"), [("h2", "A"), ("hinf", "A"), ("hinf", "B")])
def test_the_base_answers_for_the_whole_enclosure(kind, name):
    """The norms are below 0.1. Within the wide radius of A or B they are above the bound."""
    part = LowRank(np.zeros((1, 0)), np.ones(1 + (kind == "hinf")) / 2, sp.csr_array([[0.5]]))
    system, claim = System([[-1]], [0.1], [0.5]), Claim(kind, upper=2.0, P_low_rank=part)
    for radius, is_refused in ((0.01, False), (9.0, True)):
        model = Enclosed(system, {name: magnitude(np.array([[radius]]))})
        assert any(_objections(model, claim)) == is_refused
