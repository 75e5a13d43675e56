"""The physical families against the closed forms of their equations."""

import numpy as np
import pytest
import scipy.linalg

import netcert
from netcert.families import generate
from tests.cli.running import SAMPLES


def poles(system):
    return scipy.linalg.eigvals(system.A.toarray(), system.E.toarray())


def response(system, s):
    return system.C @ np.linalg.solve((s * system.E - system.A).toarray(), system.B.toarray())


def test_modes_of_equal_masses():
    system = generate("mass-spring", n=7, spread=0, mass=2, stiffness=3, damping=0.1, dashpot=0.05)
    shapes = 4 * np.sin(np.arange(1, 8) * np.pi / 16) ** 2
    expected = np.concatenate([np.roots([2, 0.1 + 0.05 * shape, 3 * shape]) for shape in shapes])
    assert np.sort_complex(poles(system)) == pytest.approx(np.sort_complex(expected))


def test_one_mass_at_resonance_feels_only_friction():
    system = generate("mass-spring", n=1, spread=0, mass=2, stiffness=4, damping=0.1)
    assert response(system, 2j) == pytest.approx(10)


def test_the_platoon_is_the_sample_platoon():
    assert (
        generate("platoon", n=4, spread=0).sha256 == netcert.load(SAMPLES / "platoon.yaml").sha256
    )


def test_each_vehicle_filters_the_gap_error_of_the_one_ahead():
    system = generate("platoon", n=4, spread=0, headway=0.7, lag=0.3, gap_gain=2, speed_gain=3)
    s = 0.9j
    errors = response(system, s)[:, 0]
    expected = (3 * s + 2) / (0.3 * s**3 + s**2 + (3 + 2 * 0.7) * s + 2)
    assert errors[3] / errors[2] == pytest.approx(expected)


def test_looking_back_passes_a_steady_push_forward():
    steady = response(generate("platoon", n=3, look_back=0.5), 0)
    assert steady[:, 2] == pytest.approx([-0.25, -0.5, -1])


def test_heat_that_enters_the_rooms_leaves_through_the_outer_walls():
    system = generate("thermal", n=6, spread=0, loss=0.04)
    assert 0.04 * response(system, 0).sum(axis=0) == pytest.approx(np.ones(6))


def test_two_rooms_share_heat_through_their_wall():
    system = generate("thermal", n=2, spread=0, coupling=0.3, loss=0.1)
    assert np.linalg.inv(response(system, 0)) == pytest.approx(np.array([[0.4, -0.3], [-0.3, 0.4]]))


def test_the_thermal_model_is_exactly_symmetric():
    A = generate("thermal", n=30).A
    assert (A != A.T).nnz == 0


@pytest.mark.parametrize("family", ["platoon", "mass-spring", "thermal"])
@pytest.mark.parametrize("n", [1, 25])
def test_the_defaults_are_stable(family, n):
    assert poles(generate(family, n=n)).real.max() < 0
