import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert.families import generate
from tests.analysis.reference import exact_norm


def winner(system):
    result = netcert.stability(system)
    assert result.verdict == "stable" and netcert.verify(system, result.certificate)
    return result.attempts[-1]["method"]


def band(n, below, middle, above):
    return sp.diags_array([below, middle, above], offsets=[-1, 0, 1], shape=(n, n), dtype=float)


def test_a_consistent_mass_matrix_needs_no_p():
    result = netcert.stability(netcert.System(band(2000, 1, -2, 1), E=band(2000, 1, 4, 1)))
    assert (result.verdict, result.lyapunov, result.certificate.P) == ("stable", "mass", None)


@pytest.mark.parametrize("dt", [None, 1])
def test_a_positive_system_gets_a_diagonal_p(dt):
    assert winner(netcert.System(band(60, 1.2, 0.2 if dt else -0.8, 0.1), dt=dt)) == (
        "diagonal dominance"
    )


@pytest.mark.parametrize("damping", [{"damping": 1e-3}, {"damping": 0, "dashpot": 1e-2}])
def test_lightly_damped_masses_are_proved_by_their_energy(damping):
    assert winner(generate("mass-spring", n=5000, **damping)) == "energy"


def test_a_short_cascade_is_proved_one_subsystem_at_a_time():
    assert winner(generate("platoon", n=30, headway=0)) == "subsystem by subsystem"


def test_a_long_cascade_that_amplifies_is_proved_once_graded():
    assert winner(generate("platoon", n=600, headway=0)).endswith("graded")


def test_a_cascade_whose_p_would_overflow_is_inconclusive():
    result = netcert.stability(netcert.System(band(40, 1e30, -1, 0), state_sizes=[1] * 40))
    assert result.verdict == "inconclusive" and "growth rate computed is -1" in result.reason


@pytest.mark.parametrize(
    "system",
    [
        generate("chain", n=12, feedthrough=True),
        generate("thermal", n=30),
        netcert.System(band(60, 0.5, 0.2, 0.1), np.eye(60, 2), np.ones((1, 60)), dt=1),
    ],
)
def test_a_positive_system_gets_its_exact_hinf_norm_from_a_diagonal_p(system):
    result = netcert.hinf(system)
    assert result.attempts[-1]["method"] == "positive system" and result.lyapunov == "diagonal"
    assert 1 <= result.upper / exact_norm(system, "hinf") < 1.001
