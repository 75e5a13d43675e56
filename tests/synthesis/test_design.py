"""`netcert.design`, from the model to the checked loop."""

import doctest
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import netcert
from netcert import InputError, System
from netcert.families import generate
from netcert.model import with_matrices
from netcert.synthesis import search
from tests.synthesis.plants import KINDS, least_h2, small_chain, unstable_chain


def poles(system, K):
    values = la.eigvals((system.A + system.B @ K).toarray(), system.E.toarray())
    return values if system.dt is None else np.log(values) / system.dt


def hops_read(system, K):
    actuators, states = (
        np.repeat(np.arange(len(sizes)), sizes)
        for sizes in (system.input_sizes, system.state_sizes)
    )
    rows, columns = K.nonzero()
    return abs(actuators[rows] - states[columns]).max()


@pytest.mark.parametrize(
    ("pattern", "hops", "excess"), [("local", 0, 0.04), ("neighbors", 1, 0.01)]
)
def test_a_chain_of_20_comes_near_unrestricted_feedback(pattern, hops, excess):
    system = unstable_chain(20, seed=1)
    design, least = netcert.design(system, objective="h2", pattern=pattern), least_h2(system)
    assert least <= design.upper <= (1 + excess) * least
    assert design.best_possible == pytest.approx(least, rel=1e-8)
    assert hops_read(system, design.gain) == hops


@pytest.mark.parametrize("objective", ["stability", "h2", "hinf"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_certificate_is_about_the_loop_that_the_gain_closes(kind, objective):
    system = small_chain(kind, n=3)
    design = netcert.design(system, objective=objective, effort=4)
    K, loop = design.gain, design.closed_loop
    assert (design.status, design.analysis, loop.dt) == (0, objective, system.dt)
    assert poles(system, K).real.max() < 0 < poles(system, 0 * K).real.max()
    expected = System(system.A + system.B @ K, system.B, sp.vstack([system.C, 2 * K]), E=system.E)
    assert loop.sha256 == expected.sha256 and netcert.verify(loop, design.certificate)
    assert any(each["outcome"].startswith("promises") for each in design.attempts)
    if objective != "stability":
        assert design.best_possible <= design.upper < 1.25 * design.best_possible


@pytest.mark.parametrize("kind", KINDS)
def test_a_decay_rate(kind):
    system = small_chain(kind)
    design = netcert.design(system, decay=1.0, pattern="neighbors:2")
    assert poles(system, design.gain).real.max() < -1 and design.certificate.rate == 1


def test_one_state_has_closed_forms():
    system = System([[1.0]], [[1.0, 1.0]], [[1.0]])
    h2 = netcert.design(system, objective="h2", controls=2)
    assert h2.gain[0, 0] == pytest.approx(-1 - math.sqrt(2))
    assert h2.best_possible == pytest.approx(math.sqrt(1 + math.sqrt(2)))
    # With a pole at -1 the gain peaks at rest, at sqrt(1 + k^2) / (1 + k), and k = 1 is best.
    hinf = netcert.design(with_matrices(system, A=[[-1.0]]), objective="hinf", controls=2)
    assert hinf.best_possible == pytest.approx(math.sqrt(0.5), rel=2e-4)
    assert hinf.upper == pytest.approx(math.sqrt(0.5), rel=0.01)


def test_the_descent_lowers_the_peak_that_the_lmi_leaves(monkeypatch):
    system = small_chain("continuous", n=6, signed=True)
    system = with_matrices(system, B=sp.hstack([system.B, sp.eye_array(18)]), D=None)
    improved = netcert.design(system, objective="hinf", controls="1-12")
    monkeypatch.setattr(search.Search, "_improved", lambda self, entries: [])
    assert improved.upper < 0.7 * netcert.design(system, objective="hinf", controls="1-12").lower


def test_a_matched_disturbance_does_not_get_an_enormous_gain():
    # Feedback of -k times the speed gives about sqrt(1 + k^2) / (k + 0.1), so 10 is plenty.
    grid = generate("swing", case=Path(__file__).parents[2] / "sample_systems" / "valley.m")
    design = netcert.design(grid, objective="hinf")
    assert design.upper < 1.02 and abs(design.gain).max() < 20


def test_an_improvement_that_is_none_is_not_reported(monkeypatch):
    monkeypatch.setattr(search.Search, "_improved", lambda self, K: [search.Proposal(0 * K)])
    system = small_chain("continuous")
    design = netcert.design(system, objective="h2")
    assert design.status == 0 and poles(system, design.gain).real.max() < 0


@pytest.mark.parametrize("objective", ["h2", "hinf"])
def test_units_do_not_matter(objective):
    system = small_chain("continuous", n=3)
    T = 10.0 ** np.random.default_rng(0).uniform(-4, 4, system.states)
    A, B, C = (each.toarray() for each in (system.A, system.B, system.C))
    other = with_matrices(
        system, A=1e4 * A * T / T[:, None], B=1e4 * B / T[:, None], C=1e-3 * C * T
    )
    expected = netcert.design(system, objective=objective).upper
    expected *= 1e-3 * (100 if objective == "h2" else 1)
    found = netcert.design(other, objective=objective, effort=1e-6)
    assert found.upper == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_discounting_succeeds_where_no_diagonal_y_exists(dt):
    A, B = np.array([[0.0, 1, 0], [0, 0, 1], [1, -2, 3]]), np.array([[0.0], [0], [1]])
    A, B = (np.eye(3) + dt * A, dt * B) if dt else (A, B)
    A[2, 0] *= -1
    system = System(A, B, dt=dt, state_sizes=[1, 1, 1])
    design = netcert.design(system)
    assert design.gain.nnz == 1 and poles(system, design.gain).real.max() < 0
    assert not any(each["outcome"].startswith("promises") for each in design.attempts)


def test_a_pattern_that_cannot_work_is_only_undecided():
    # No feedback of the speed alone holds an inverted pendulum up.
    system = System([[0.0, 1], [1, 0]], [0, 1], state_sizes=[1, 1])
    design = netcert.design(system)
    assert (design.status, design.verdict, design.gain) == (3, "inconclusive", None)
    assert "a wider --pattern" in design.reason
    assert netcert.design(system, pattern="neighbors").status == 0


@pytest.mark.parametrize(
    ("A", "B", "keywords"),
    [
        ([[2.0, 0], [1, -1]], [0, 1], {}),
        ([[2.0, 0], [0, 2]], [1, 3], {"pattern": "full"}),
        ([[1.0, 1], [1, 1]], [1, -1], {}),
        ([[2.0, 0], [0, 2]], [1, 3], {"decay": 1}),
    ],
)
def test_a_mode_out_of_reach(A, B, keywords):
    design = netcert.design(System(A, B), **keywords)
    assert (design.status, design.verdict, design.proved) == (1, "unstable", False)
    assert "growth rate 2 " in design.reason and design.closed_loop is None


def test_a_slow_mode_out_of_reach_refutes_only_the_rate():
    system = System([[-0.5, 0], [1, 1]], [0, 1])
    assert netcert.design(system, decay=0.4).status == 0
    design = netcert.design(system, decay=0.6)
    assert design.status == 1 and design.verdict != "unstable"


def test_an_integrator_out_of_reach_is_named_but_undecided():
    design = netcert.design(System([[0.0, 0], [1, 1]], [0, 1]))
    assert (design.status, design.verdict) == (3, "marginal") and "reach" in design.reason


@pytest.mark.parametrize("pattern", ["local", "full"])
def test_a_drift_that_the_outputs_do_not_see_is_stabilised(pattern):
    # The speed alone is weighed, so the least cost is that of x' = u + w, which is 1.
    system = System(np.kron(np.eye(2), [[0, 1], [0, 0]]), np.eye(4)[:, 1::2], np.eye(4)[1::2])
    design = netcert.design(system, objective="h2", pattern=pattern)
    assert design.best_possible == pytest.approx(math.sqrt(2), rel=1e-4)
    assert design.upper < 1.01 * math.sqrt(2)


@pytest.mark.parametrize("objective", ["stability", "h2", "hinf"])
@pytest.mark.parametrize("B", [[[0, 0], [0, 0]], [[1, 0], [0, 0]]])
def test_idle_actuators_and_a_subsystem_without_states(B, objective):
    system = System([[-1, 0.5], [0.5, -1]], B, [0, 1], state_sizes=[1, 0, 1])
    design = netcert.design(system, objective=objective)
    assert design.status == 0 and design.gain.nnz == np.count_nonzero(B)


def test_a_faint_reach_is_not_taken_for_none():
    system = System([[1.0, 1e-30], [1e-30, -1]], [0, 1], state_sizes=[1, 1])
    assert netcert.design(system).status == 3


def test_controls_by_name_and_the_names_of_the_loop():
    names = {"input_names": ["gust", "push"], "output_names": ["height"]}
    system = System([[0.0, 1], [1, 0]], [[1, 0], [0, 1]], [1, 0], **names)
    loop = netcert.design(system, objective="h2", controls="push").closed_loop
    assert (loop.input_names, loop.output_names) == (("gust",), ("height", "effort.push"))


@pytest.mark.parametrize("solver", ["clarabel", "scs", "admm"])
def test_other_solvers(solver):
    design = netcert.design(small_chain("continuous", n=3), objective="h2", solver=solver)
    assert design.status == 0 and f"LMI for K by {solver}" in str(design.attempts)


def test_no_time_is_undecided():
    design = netcert.design(unstable_chain(5), objective="h2", time_limit=1e-9)
    assert design.status == 3 and "--time-limit" in design.reason


@pytest.mark.parametrize(
    ("system", "keywords", "words"),
    [
        (System(D=[[1.0]]), {}, "static gain"),
        (System([[1.0]]), {}, "no actuators"),
        (System(-np.eye(2), [1, 1], E=[[1, 1], [1, 1]]), {}, "E is singular"),
        (System([[1.0]], 1), {"objective": "h2"}, "C is missing"),
        (System([[1.0]], 1, 1), {"objective": "hinf", "controls": 1}, "needs a disturbance"),
        (System([[1.0]], 1, 1, 1), {"objective": "h2"}, "--ignore-feedthrough"),
        (System([[1.0]], 1), {"controls": 2}, "--controls has '2'"),
        (System([[1.0]], 1), {"objective": "lqr"}, "--objective is"),
        (System([[1.0]], 1), {"pattern": "block"}, "--pattern is"),
        (System([[1.0]], 1), {"effort": 0}, "--effort is"),
        (System([[1.0]], 1, 1), {"objective": "h2", "decay": 1}, "--decay applies to stability"),
        (System([[1.0]], 1, dt=1), {"decay": 1e6}, "overflows"),
        (System(sp.eye_array(2001), sp.eye_array(2001, 1)), {"pattern": "full"}, "is dense"),
    ],
)
def test_refusals(system, keywords, words):
    with pytest.raises(InputError, match=words):
        netcert.design(system, **keywords)


def test_the_manual_runs_as_printed():
    page = Path(__file__).parents[2] / "docs" / "design.md"
    outcome = doctest.testfile(str(page), module_relative=False)
    assert outcome.attempted > 3 and outcome.failed == 0


def test_local_feedback_damps_the_118_bus_grid(public_models):
    grid = generate("swing", case=public_models / "grids" / "pglib_opf_case118_ieee.m")
    design = netcert.design(grid, objective="h2")
    before = la.eigvals(grid.A.toarray())
    doubled = 2 * np.min(-before.real / abs(before))
    result = netcert.stability(design.closed_loop, damping_ratio=doubled)
    assert hops_read(grid, design.gain) == 0 and (result.status, result.proved) == (0, True)
