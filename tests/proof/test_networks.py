"""Large sparse models with known thresholds. Each would need gigabytes if it filled in."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.model import System
from netcert.proof import Claim, check, definite, factor

SIZE = 20_000
EYE = sp.eye_array(SIZE, format="csr")
MEAN = np.full((1, SIZE), SIZE**-0.5)
BOTH_SIDES = pytest.mark.parametrize("margin", [1e-5, -1e-5])


@pytest.fixture(autouse=True)
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6


@pytest.fixture(autouse=True, params=["any way", "by factoring"])
def route(request, monkeypatch):
    if request.param == "by factoring":
        monkeypatch.setattr(definite, "dominance_weights", lambda S: None)


def star(radius):
    """A symmetric star with eigenvalues 0 and plus or minus `radius`."""
    spokes = sp.csr_array(np.full((1, SIZE - 1), radius / np.sqrt(SIZE - 1)))
    return sp.block_array([[None, spokes], [spokes.T, None]])


@BOTH_SIDES
def test_a_star(margin):
    assert check(System(star(1 - margin) - EYE), Claim("stable", EYE)).accepted == (margin > 0)


@BOTH_SIDES
def test_a_sampled_star_with_a_rate(margin):
    system, claim = System(star(0.5), dt=1), Claim("stable", EYE, rate=np.log(2) - margin)
    assert check(system, claim).accepted == (margin > 0)


@BOTH_SIDES
def test_an_output_that_sees_every_state(margin):
    system = System(-EYE, MEAN.T, MEAN)
    assert check(system, Claim("h2", (0.5 + margin) * EYE, 0.8)).accepted == (margin > 0)
    assert check(system, Claim("hinf", EYE, 1 + margin)).accepted == (margin > 0)
    assert check(system, Claim("h2", Q=-margin * EYE, lower=0.0)).accepted == (margin > 0)


@BOTH_SIDES
def test_a_sampled_state_that_every_input_drives(margin):
    system = System([[0.5]], MEAN, [[1]], dt=1)
    assert check(system, Claim("hinf", np.eye(1), 2 + margin)).accepted == (margin > 0)


@pytest.mark.parametrize("margin", [1e-2, -1e-2])
def test_incomplete_factors_of_a_mesh(margin, monkeypatch):
    monkeypatch.setattr(factor, "WIDE_ROW", 0)
    monkeypatch.setattr(factor, "HEAVY_FILL", 0)
    monkeypatch.setattr(definite, "cholesky_of", lambda S: lambda shifts: None)
    path = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(31, 31))
    mesh = sp.kronsum(path, path)  # singular, as its side is odd
    P = mesh @ mesh / 4 + margin * sp.eye_array(31**2)
    assert check(System(-sp.eye_array(31**2)), Claim("stable", P)).accepted == (margin > 0)
