import logging

import pytest
import threadpoolctl

import netcert
from netcert.analysis import climb, planning
from netcert.families import generate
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
    attempt = climb.attempt

    def use_up_the_time(findings, step):
        attempt(findings, step)
        if findings.upper_proof is not None:
            findings.deadline = 0

    monkeypatch.setattr(climb, "attempt", use_up_the_time)
    result = netcert.h2(SIGNED, solver="ipm", time_limit=1000)
    assert (result.status, result.lyapunov) == (0, "block") and "time limit" in result.reason
    assert netcert.verify(SIGNED, result.certificate)


def test_threads_limits_blas_during_the_analysis(monkeypatch):
    seen, attempt = set(), climb.attempt

    def watched(findings, step):
        seen.update(each["num_threads"] for each in threadpoolctl.threadpool_info())
        attempt(findings, step)

    monkeypatch.setattr(climb, "attempt", watched)
    with threadpoolctl.threadpool_limits(2):
        netcert.stability(SIGNED, threads=1)
    assert seen == {1}
