"""The first line of a report says what the exit status says, and claims no more."""

import pytest

from netcert.options import Options
from netcert.report.result import show_result
from netcert.report.terminal import console
from netcert.report.word import one_word
from netcert.result import Result

SYSTEM = {"name": None, "subsystems": 1, "edges": 0, "states": 1, "inputs": 1, "outputs": 1}


def result_of(analysis, verdict, status, **fields):
    fields = {"verified": verdict == "stable", "timings": {"total": 0.1}} | fields
    system = SYSTEM | {"dt": None, "algebraic": 0}
    return Result(analysis=analysis, verdict=verdict, status=status, system=system, **fields)


@pytest.fixture
def report(capsys):
    def lines(result, **options):
        console.cache_clear()
        show_result(result, Options(**options))
        return capsys.readouterr().out.splitlines()

    return lines


@pytest.mark.parametrize(
    ("result", "options", "headline", "word"),
    [
        (result_of("stability", "stable", 0), {}, "STABLE: proved", "stable"),
        (result_of("stability", "stable", 0), {"decay": 2}, "STABLE: every mode", "stable"),
        (result_of("stability", "stable", 1), {"decay": 2}, "STABLE, but not every", "refuted"),
        (result_of("stability", "stable", 3), {"decay": 2}, "is undecided", "inconclusive"),
        (result_of("stability", "unstable", 1), {}, "eigenvalue (not proved)", "unstable"),
        (result_of("stability", "marginal", 3), {}, "MARGINAL", "marginal"),
        (result_of("h2", "inconclusive", 3), {}, "INCONCLUSIVE: neither", "inconclusive"),
        (result_of("h2", "stable", 3, lower=1.0), {}, "no upper bound", "inconclusive"),
        (result_of("h2", "stable", 1, infinite=True), {}, "but the H2 norm is infinite", "inf"),
        (result_of("h2", "stable", 0, upper=1.0000001), {}, "is at most 1.00001", "1.00001"),
        (result_of("h2", "stable", 0, upper=2.0), {"ignore_feedthrough": True}, "D taken as", "2"),
        (result_of("hinf", "stable", 1, lower=4.0), {"max": 3}, "above the limit of 3", "refuted"),
        (result_of("hinf", "stable", 3, upper=4.0), {"max": 3}, "undecided whether", "4"),
    ],
)
def test_headline(report, result, options, headline, word):
    assert headline in report(result, **options)[0]
    assert one_word(result, Options(**options)) == word


def test_rounding_never_carries_a_bound_across_the_limit(report):
    passed = report(result_of("hinf", "stable", 0, upper=1.23456781), max=1.2345679)
    assert "at most 1.2345679," in passed[0]
    failed = report(result_of("hinf", "stable", 1, lower=1.23456781), max=1.2345677)
    assert any(line.split()[:2] == ["lower", "1.2345678"] for line in failed)


def test_a_tight_gap_gets_the_digits_to_show_it(report):
    result = result_of("h2", "stable", 0, upper=1.0000000025, lower=1.0000000015)
    assert "at most 1.000000003" in report(result, gap=1e-8)[0]


def test_a_long_headline_stays_one_line_and_all_else_fits_80_columns(report):
    attempts = [{"method": "m" * 30, "outcome": "word " * 40 + "x" * 90, "seconds": 1234.5}]
    stages = ("read", "graph", "chordal", "assemble", "solve", "verify", "lower_bound", "total")
    timings = dict.fromkeys(stages, 1234.5)
    result = result_of("h2", "stable", 3, reason="why " * 50, attempts=attempts, timings=timings)
    headline, *lines = report(result, max=1.23456789, ignore_feedthrough=True)
    assert headline.endswith("at most 1.23456789")
    assert all(len(line) <= 80 and line.isascii() and line == line.rstrip() for line in lines)
    assert "".join(lines).count("word") == 40


@pytest.mark.parametrize("proved", [False, True])
def test_a_refutation_that_is_only_computed_says_so(report, proved):
    lines = report(result_of("hinf", "stable", 1, lower=4.0, proved=proved), max=3)
    assert ("This refutation is not proved: it rests on a computed gain." in lines) != proved


def test_a_gap_is_a_plain_number_and_a_norm_of_zero_has_none(report):
    assert "  gap    100%" in report(result_of("hinf", "stable", 0, lower=1e-9, upper=1.0))
    assert "gap" not in "".join(report(result_of("hinf", "stable", 0, lower=0.0, upper=1e-9)))
