"""The search: its table, its frames, and the steps that only a hard model reaches."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import netcert
from netcert.analysis.evidence import Source
from netcert.analysis.search import climb, referee, table
from netcert.analysis.task import Step
from netcert.families import generate
from netcert.proof import Claim, check
from tests.analysis.random_models import random_case
from tests.analysis.tasks import methods

OSCILLATOR = netcert.System([[0, 1], [-1, -1]], [0, 1], [1, 0])
ONE = sp.eye_array(1, format="csr")


@pytest.mark.parametrize(("P", "is_valid"), [([[3.0, 1], [1, 2]], True), (np.eye(2), False)])
def test_a_new_route_is_one_function_and_one_row_and_is_not_trusted(monkeypatch, P, is_valid):
    def guess(task):
        candidate = task.offer(Source("dense"), Claim("stable", task.view.carry(sp.csr_array(P))))
        yield Step("guess", lambda: [candidate])

    first = table.STABILITY[0]
    monkeypatch.setattr(first, "rows", (table.Row(guess), *first.rows))
    result = netcert.stability(OSCILLATOR)
    assert methods(result)[0] == "guess" and (len(result.attempts) == 1) == is_valid
    assert netcert.verify(OSCILLATOR, result.certificate)


@pytest.mark.parametrize(
    ("ask", "options", "claim"),
    [
        (netcert.stability, {"decay": 50}, Claim("stable", ONE)),
        (netcert.hinf, {}, Claim("h2", 0.6 * ONE, upper=0.8)),
        (netcert.h2, {}, Claim("hinf", ONE, upper=1.1)),
    ],
)
def test_a_true_answer_to_another_question_is_turned_down(monkeypatch, ask, options, claim):
    def stray(task):
        yield Step("stray", lambda: [task.on(task.goal.frame).offer_as_found(claim)])

    lag, first = netcert.System(-1, 1, 1), table.STABILITY[0]
    assert check(lag, claim)
    monkeypatch.setattr(first, "rows", (table.Row(stray), *first.rows))
    assert ask(lag, **options).attempts[0]["outcome"] == referee.OTHER_QUESTION


@pytest.mark.parametrize("seed", range(12))
def test_inputs_and_outputs_have_no_say_in_stability(seed):
    system = random_case(seed, most_states=8).system
    spread = 10 ** np.random.default_rng(seed).uniform(-12, 12, (2, system.states))
    system = netcert.System(system.A, *spread, E=system.E, dt=system.dt)
    alone, norm = netcert.stability(system), netcert.h2(system)
    told = [[(each["method"], each["outcome"]) for each in r.attempts] for r in (alone, norm)]
    assert norm.verdict == alone.verdict and told[1][: len(told[0])] == told[0]


def test_a_loop_of_high_gains_is_stable_whichever_command_asks():
    """An observer and a state feedback. Balanced with its ports, this loop could not be proved."""
    A = np.array([[-2, 2, 1, -1], [-3, 1, -1, 3], [-1, 1, -2, 0], [-3, 2, -3, 2]])
    B, C = np.array([[1], [0], [1], [0]]), np.array([[2, 1, 2, -2]])
    K = np.array([[864327, -1375783, 549895, -1594629]])
    L = np.array([[-102377503, -396693052, -61232827, -363759632]]).T
    assert max(la.eigvals(each).real.max() for each in (A - B @ K, A - L @ C)) < -0.1
    closed = np.block([[A, -B @ K], [L @ C, A - B @ K - L @ C]])
    loop = netcert.System(closed, np.vstack([B, 0 * B]), np.hstack([C, 0 * C]))
    assert {ask(loop).verdict for ask in (netcert.stability, netcert.h2, netcert.hinf)} == {
        "stable"
    }


def test_a_localised_mode_is_proved_unstable_by_deflation():
    A = sp.diags_array([1.0, -3.0, 1.0], offsets=[-1, 0, 1], shape=(800, 800)).tolil()
    A[400, 400] = 1.0
    system = netcert.System(A)
    result = netcert.stability(system)
    assert methods(result)[-1] == "deflation of the mode" and result.proved
    # The bound state of a point defect of strength 4 lies at -3 + sqrt(4^2 + 4).
    assert result.mode["growth_rate"] == pytest.approx(20**0.5 - 3)
    assert result.certificate.P.nnz < 3000 and netcert.verify(system, result.certificate)


def test_without_room_for_a_certificate_instability_is_only_computed(monkeypatch):
    monkeypatch.setattr(climb, "memory_limit", lambda: 1.0)
    result = netcert.stability(netcert.System([[0, 1], [4, 0]]))
    assert (result.verdict, result.status) == ("unstable", 1)
    assert (result.verified, result.proved, result.certificate) == (False, False, None)
    assert result.mode["growth_rate"] == pytest.approx(2)
    assert "No certificate of this passed" in result.reason


def test_all_the_eigenvalues_are_the_last_resort(monkeypatch):
    """Arnoldi's method is made to find nothing, and a diagonal P cannot prove either verdict."""
    monkeypatch.setattr("netcert.numerics.spectrum._rightmost", lambda *_: np.zeros(0, complex))
    system = generate("mass-spring", n=260, damping=-0.02)
    result = netcert.stability(system, lyapunov="diagonal")
    assert result.verdict == "unstable" and "all eigenvalues" in methods(result)
    assert result.mode["growth_rate"] == pytest.approx(la.eigvals(system.A.toarray()).real.max())
