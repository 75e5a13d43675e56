import numpy as np
import pytest

import netcert
from netcert.families import generate

# Each has its slowest mode at the rate 0.5.
SYSTEMS = [
    netcert.System([[-0.5, 4], [0, -2]]),
    netcert.System([[-1, 7.5], [-1, -4.5]], E=[[2, 1], [2, 3]]),
    netcert.System([[np.exp(-0.05), 1], [0, 0.1]], dt=0.1),
]


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("solver", ["auto", "ipm"])
def test_a_rate_just_below_the_slowest_mode_is_proved(system, solver):
    result = netcert.stability(system, decay=0.499, solver=solver)
    assert (result.verdict, result.status, result.certificate.rate) == ("stable", 0, 0.499)
    assert netcert.verify(system, result.certificate)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_model_that_decays_too_slowly_is_refuted_but_still_stable(system):
    result = netcert.stability(system, decay=0.501)
    assert (result.verdict, result.status, result.certificate.rate) == ("stable", 1, 0)
    assert result.mode["growth_rate"] == pytest.approx(-0.5)


def test_the_slowest_of_a_crowded_band_of_modes_is_reported():
    n, damping = 1500, 0.02
    stiffness = 4 * np.sin(np.pi / (2 * n + 2)) ** 2
    result = netcert.stability(generate("mass-spring", n=n, spread=0, damping=damping), decay=0.005)
    assert result.mode["growth_rate"] == pytest.approx(np.roots([1, damping, stiffness]).max())


def test_the_exact_rate_is_undecided():
    result = netcert.stability(SYSTEMS[0], decay=0.5)
    assert (result.verdict, result.status) == ("stable", 3)
    assert "smaller --decay" in result.reason


def test_an_unstable_model_keeps_its_own_growth_rate():
    result = netcert.stability(netcert.System([[0.25]]), decay=1)
    assert (result.verdict, result.status, result.verified) == ("unstable", 1, True)
    assert result.mode["growth_rate"] == 0.25
