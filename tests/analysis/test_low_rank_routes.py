"""Norms of models with few inputs and outputs, by the low-rank steps alone."""

import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert import costs
from netcert.analysis.explain.shares import h2_shares
from netcert.families import generate
from netcert.model import System, with_matrices
from tests.analysis.reference import exact_norm
from tests.analysis.tasks import methods

STATES = 150
NORMS = pytest.mark.parametrize("analysis", ["h2", "hinf"])


@pytest.fixture
def first(monkeypatch):
    """Let the low-rank steps go first, as they would on a large model."""
    for name in ("OVERHEAD", "COLUMN", "CHECK"):
        monkeypatch.setattr(costs, f"LOW_RANK_{name}", 0)
    monkeypatch.setattr(costs, "PLANNING", 1e-12)
    for name in ("BLOCK", "COVER"):
        monkeypatch.setattr(costs, f"LOW_RANK_{name}", (0, 0))


def band(below, on, above, states=STATES):
    return sp.diags_array(
        [below, on, above], offsets=[-1, 0, 1], shape=(states, states), dtype=float
    )


def with_ports(A, E=None, seed=0):
    rng = np.random.default_rng(seed)
    return System(A, rng.normal(size=(A.shape[0], 2)), rng.normal(size=(2, A.shape[0])), E=E)


def sampled(system, dt, implicit):
    A, E = system.A, system.E
    D = np.ones((system.outputs, system.inputs))
    return System(E + (1 - implicit) * dt * A, system.B, system.C, D, E - implicit * dt * A, dt)


def in_odd_units(system):
    units = sp.diags_array(10 ** np.random.default_rng(1).uniform(-4, 4, system.states))
    A, E = (units @ M @ units for M in (system.A, system.E))
    return System(1e5 * (A + A.T), 3e-7 * units @ system.B, 7e3 * system.C @ units, E=E + E.T)


def finite_elements(flow=0.0):
    return with_ports(band(1 + flow, -2, 1 - flow), band(1, 4, 1))


def signed_chain():
    return with_ports(generate("chain", n=22, signed=True).A)


MODELS = {
    "signed chain": signed_chain,
    "sampled chain": lambda: sampled(signed_chain(), 0.1, 0),
    "finite elements": finite_elements,
    "odd units": lambda: in_odd_units(finite_elements()),
    "convection": lambda: finite_elements(0.1),
    "trapezoidal rule": lambda: sampled(finite_elements(), 9, 0.5),
    "unsymmetric E": lambda: with_ports(band(1, -3, -1), band(0.1, 1, -0.2)),
    "repeated and zero outputs": lambda: with_matrices(
        with_ports(band(1, -3, 1, 200)), C=np.outer([1, 1, 0], np.arange(200) % 3 - 1), D=None
    ),
}


@NORMS
@pytest.mark.parametrize("name", MODELS)
def test_the_bracket_holds_the_norm(analysis, name, first, tmp_path):
    system = MODELS[name]()
    result, norm = getattr(netcert, analysis)(system), exact_norm(system, analysis)
    assert result.lyapunov == "low-rank"
    assert 0.99 * result.upper <= result.lower <= norm * (1 + 1e-7) <= result.upper * (1 + 2e-7)
    result.certificate.save(tmp_path / "proof.npz")
    assert netcert.verify(system, tmp_path / "proof.npz")
    assert result.certificate.lower == (result.lower if analysis == "h2" else None)


@NORMS
def test_a_model_with_algebraic_variables(analysis, first):
    """Each state drives an algebraic variable, 3a = x, which feeds back on it."""
    plain, identity = with_ports(band(1, -2.5, 1)), sp.eye_array(STATES)
    A = sp.block_array([[plain.A - identity, 3 * identity], [identity, -3 * identity]])
    B, C = sp.vstack([plain.B, 0 * plain.B]), sp.hstack([0 * plain.C, 3 * plain.C])
    result = getattr(netcert, analysis)(System(A, B, C, E=sp.block_diag([identity, 0 * identity])))
    assert result.lyapunov == "low-rank"
    assert 0.99 * result.upper <= exact_norm(plain, analysis) <= result.upper


def test_a_resonance_that_the_gain_at_rest_misses(first):
    A = sp.block_diag([band(1, -3, 1), [[-1e-3, 5], [-5, -1e-3]]])
    system = with_matrices(with_ports(A), D=[[1, -2], [0, 3]])
    result = netcert.hinf(system)
    assert (result.lyapunov, round(result.peak_frequency, 2)) == ("low-rank", 5)
    assert 0.99 * result.upper <= exact_norm(system, "hinf") <= result.upper


@NORMS
@pytest.mark.parametrize(("factor", "status"), [(1 + 1e-5, 0), (1 - 1e-5, 1)])
def test_a_close_limit_is_settled(analysis, factor, status, first):
    system = finite_elements()
    result = getattr(netcert, analysis)(system, max=factor * exact_norm(system, analysis))
    assert result.status == status
    assert not any(each.startswith("dense") or "LMI" in each for each in methods(result))


def test_a_stiff_rod_that_is_heated_at_its_end():
    cells = 2000
    rate, ends = (cells + 1.0) ** 2, np.eye(cells)[[0, cells // 2]]
    result = netcert.h2(System(rate * band(1, -2, 1, cells), rate * ends[0], ends[1]))
    angles = np.pi * np.arange(1, cells + 1) / (cells + 1)
    residues = 2 * rate / (cells + 1) * np.sin(angles) * np.sin((cells // 2 + 1) * angles)
    decays = 4 * rate * np.sin(angles / 2) ** 2
    norm = np.sqrt(residues @ (1 / np.add.outer(decays, decays)) @ residues)
    assert result.certificate.P_low_rank.form == "stiffness"
    assert 0.999 * result.upper <= result.lower <= norm <= result.upper


@NORMS
def test_a_lightly_damped_model_is_given_up(analysis, first):
    system = with_ports(generate("mass-spring", n=66, damping=1e-3).A)
    result = getattr(netcert, analysis)(system)
    assert 1 <= sum(each.startswith("low-rank") for each in methods(result)) <= 2
    assert result.lyapunov == "dense"
    assert result.lower >= 0.99 * result.upper


def test_the_shares_lie_where_the_inputs_enter(first):
    B = np.eye(STATES)[:, [10, 90]] * [1, 2]
    system = System(-sp.eye_array(STATES), B, np.ones(STATES), state_sizes=[50, 50, 50])
    result = netcert.h2(system)
    assert result.lyapunov == "low-rank"
    np.testing.assert_allclose(h2_shares(system, result), [0.2, 0.8, 0], atol=1e-9)
