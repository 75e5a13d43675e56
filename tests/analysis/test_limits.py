import logging
import re

import pytest
import threadpoolctl

import netcert
from netcert import costs
from netcert.analysis import budget, planning
from netcert.analysis.search import climb
from netcert.families import generate
from netcert.numerics.dense import schur
from netcert.solvers import Cost
from tests.analysis.reference import exact_norm

SIGNED = generate("chain", n=6, signed=True, states=3)


@pytest.mark.parametrize("options", [{"no_decompose": True}, {"lyapunov": "dense"}])
def test_a_request_that_cannot_fit_is_refused_before_any_attempt(options, monkeypatch, caplog):
    monkeypatch.setattr(planning, "memory_limit", lambda: 1e9)
    refusal = r"would need about .*B of memory, and this machine has 1 GB\. Try"
    with caplog.at_level(logging.INFO), pytest.raises(netcert.InputError, match=refusal):
        netcert.hinf(generate("chain", n=600), **options)
    assert "trying" not in caplog.text


@pytest.mark.parametrize(
    ("engine", "chosen"),
    [(Cost(50, 1e6), "ipm"), (Cost(1e5, 1e6), "admm"), (Cost(1, 1e15), "admm")],
)
def test_auto_leaves_the_engine_only_when_it_is_too_slow_or_too_large(engine, chosen, monkeypatch):
    costs = {"ipm": engine, "admm": Cost(10, 1e6)}
    monkeypatch.setattr(netcert.solvers, "predict", lambda name, shape: costs[name])
    assert netcert.h2(SIGNED, lyapunov="block").solver == chosen


def test_tightening_is_capped_but_the_first_bound_is_not(monkeypatch):
    monkeypatch.setattr(netcert.solvers, "predict", lambda name, shape: Cost(4000, 1e6))
    result = netcert.h2(SIGNED, solver="ipm")
    assert (result.status, result.lyapunov) == (0, "block")
    assert "neighbors:1 h2 LMI by ipm, would take about 67 min; --time-limit 8000" in result.reason
    assert netcert.h2(SIGNED, solver="ipm", time_limit=8000).upper < result.upper


def test_a_step_that_would_fill_the_memory_is_passed_over(monkeypatch):
    monkeypatch.setattr(climb, "memory_limit", lambda: 1.0)
    result = netcert.hinf(SIGNED)
    assert [each["method"] for each in result.attempts][1] == "scaled stability certificate"
    assert result.lower <= exact_norm(SIGNED, "hinf") * (1 + 1e-9) <= result.upper


def test_no_time_at_all_is_inconclusive():
    result = netcert.hinf(SIGNED, time_limit=1e-9)
    assert (result.verdict, result.status) == ("inconclusive", 3)
    assert "--time-limit" in result.reason


def test_at_the_time_limit_the_best_checked_bound_so_far_is_reported(monkeypatch):
    attempt = climb.Search._attempt

    def use_up_the_time(search, *arguments):
        attempt(search, *arguments)
        if search.evidence.above is not None:
            search.budget.limit = 0

    monkeypatch.setattr(climb.Search, "_attempt", use_up_the_time)
    result = netcert.h2(SIGNED, solver="ipm", time_limit=1000)
    assert (result.status, result.lyapunov) == (0, "block") and "time limit" in result.reason
    assert netcert.verify(SIGNED, result.certificate)


@pytest.mark.parametrize(
    ("smallest_shared", "asked", "cores", "expected"),
    [
        (1000, None, 8, 1),
        (1000, 4, 8, 1),
        (1, None, 8, 3),
        (1, 1, 8, 1),
        (1, None, 2, 2),
        (1, 4, 2, 2),
    ],
)
def test_blas_gets_several_threads_only_for_large_dense_steps(
    monkeypatch, smallest_shared, asked, cores, expected
):
    seen, original = set(), schur.schur

    def watched(F):
        seen.add(max(each["num_threads"] for each in budget._blas().info()))
        return original(F)

    monkeypatch.setattr(schur, "schur", watched)
    monkeypatch.setattr(budget, "THREADED_ORDER", smallest_shared)
    monkeypatch.setattr(budget, "available_cores", lambda: cores)
    with threadpoolctl.threadpool_limits(3):
        netcert.h2(SIGNED, threads=asked)
    assert seen == {expected}


def test_a_step_predicted_to_outlast_the_limit_is_not_begun(monkeypatch):
    for name in ("CLOSED_FORM", "RIGHTMOST_EIGENVALUES"):
        monkeypatch.setattr(costs, name, (1e3, 1))
    for name in ("LYAPUNOV", "PLANNING"):
        monkeypatch.setattr(costs, name, 1e3)
    result = netcert.stability(SIGNED, time_limit=100)
    assert (result.verdict, result.attempts) == ("inconclusive", [])
    advised = float(re.search(r"--time-limit (\d+) allows it", result.reason)[1])
    assert netcert.stability(SIGNED, time_limit=advised).attempts
    assert netcert.stability(SIGNED).verdict == "stable"
