"""Screening, against cases edited by hand and limits in closed form."""

import csv
import doctest
import json
import pickle
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import netcert as library
from netcert import families
from netcert.analysis.routes.neighbour import METHOD
from netcert.batch.rows import COLUMNS
from netcert.options import Options
from netcert.screening import tasks
from netcert.screening.bisection import bisect
from netcert.screening.jobs import Neighbour
from netcert.screening.scenarios import interval_of, sweeps_of
from tests.cli.running import ROOT, SAMPLES, TANKS, netcert

VALLEY = SAMPLES / "valley.m"
AGENTS = """
netcert: 2
parameters: {leak: 1}
subsystems:
  - for a in nodes of links.csv:
      - {name: "x[a]", A: -leak, B: 1, C: 1}
wires:
  - for a, b in links.csv:
"""
BOTH_WAYS = "      - x[a].u += x[b].y - x[a].y\n      - x[b].u += x[a].y - x[b].y\n"


def agents(links, wires=BOTH_WAYS):
    Path("links.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in links))
    Path("agents.yaml").write_text(AGENTS + wires)
    return "agents.yaml"


def loop():
    """k / (s + 1)^3 in a loop, which is stable for -1 < k < 8."""
    text = "netcert: 2\nparameters: {k: 1, m: 1}\nA: [[-1, 1, 0], [0, -1, 1], [-k/m, 0, -1]]\n"
    Path("loop.yaml").write_text(text)
    return "loop.yaml"


def valley_without(branch):
    lines = VALLEY.read_text().splitlines()
    del lines[lines.index("mpc.branch = [") + 1 + branch]
    Path("edited.m").write_text("\n".join(lines))
    return families.generate("swing", case="edited.m")


@pytest.mark.parametrize(
    ("analysis", "options"), [("stability", {"damping_ratio": 0.03}), ("hinf", {})]
)
def test_each_outage_equals_a_case_edited_by_hand(analysis, options):
    found = library.screen(
        VALLEY, outages=True, analysis=analysis, certificates="proofs", jobs=1, **options
    )
    intact, *whole, spur = found.rows
    assert (intact["scenario"], intact["status"], len(whole)) == ("intact", 0, 6)
    for branch, row in enumerate(whole):
        system = valley_without(branch)
        result = getattr(library, analysis)(system, **options).to_dict()
        for key in ("status", "verdict", "proved", "lower", "upper", "mode", "system"):
            expected = result[key] | {"name": "valley"} if key == "system" else result[key]
            assert row[key] == expected, (row["scenario"], key)
        assert row["islanded"] is False and library.verify(system, row["certificate"])
    assert (spur["scenario"], spur["islanded"], spur["verdict"]) == ("branch 50-60", True, None)
    assert spur["status"] == found.status == 1 and "bus 60" in spur["reason"]


def test_the_side_without_the_reference_is_what_is_cut_off():
    reading = dict.fromkeys(("dt", "map", "inputs", "outputs")) | {"set": {"reference": 60.0}}
    spur = tasks.survey(str(VALLEY), "stability", reading, True, None)[-1]
    assert tasks.read(str(VALLEY), "stability", reading, spur, False).cut_off.startswith("buses 10")


def test_the_islanded_rows_of_a_table_are_the_bridges_and_the_rest_have_its_laplacian():
    links = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 4), (5, 6)]
    rows = library.screen(agents(links), outages=True, jobs=1).rows[1:]
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(links))))
    assert [row["islanded"] for row in rows] == [frozenset(each) in bridges for each in links]
    assert (rows[-1]["scenario"], rows[-1]["status"]) == ("links.csv:8 5-6", 1)
    reading = {"set": None}
    first = tasks.survey("agents.yaml", "stability", reading, True, "./links.csv")[0]
    system = pickle.loads(tasks.read("agents.yaml", "stability", reading, first, False).pickled)
    L = nx.laplacian_matrix(nx.MultiGraph(links[1:]), range(1, 7)).toarray()
    assert np.array_equal(system.A.toarray(), -L - np.eye(6))


def test_a_follower_that_loses_its_leader_does_not_pass_as_drift():
    wires = "      - x[b].u += x[a].y - x[b].y\n  - x[1].u = 0\n"
    path = agents([(1, 2), (1, 3), (2, 3)], wires)
    rows = library.screen(path, outages=True, set={"leak": 0}, ignore_drift=True, jobs=1).rows
    assert [row["islanded"] for row in rows] == [False, True, False, False]
    assert [row["status"] for row in rows] == [0, 1, 0, 0]


def test_a_sweep_of_two_parameters_is_saved_drawn_and_resumed():
    ask = ["screen", loop(), "--vary", "k=3:9:3", "--vary", "m=0:1:2", "-o", "rows.csv", "-j", 1]
    first = netcert(*ask, "--plot", "sweep.png")
    assert (first.status, first.headline) == (2, "6 scenarios: 2 proved, 1 refuted, 3 bad input")
    assert re.search(r"scenario.*\n  k=9, m=1 +unstable", first.out)
    assert first.out.index("k=6, m=1") < first.out.index("k=3, m=1")
    rows = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert list(rows[0]) == [*COLUMNS, "scenario", "islanded"]
    assert Path("sweep.png").stat().st_size
    assert "3 new and 3 kept" in netcert(*ask, "--resume").out
    assert len(Path("rows.csv").read_text().splitlines()) == 7


def test_outages_resume_beside_the_rows_of_a_batch():
    netcert("batch", TANKS, "-o", "rows.jsonl")
    ask = ["screen", VALLEY, "--outages", "-o", "rows.jsonl", "-j", 1]
    streamed = [json.loads(line) for line in netcert(*ask, "--json").out.splitlines()]
    again = netcert(*ask, "--resume", "--plot", "ranks.svg")
    assert len(streamed) == 8 and "0 new and 8 kept. It also holds 1 row" in again.out
    assert "branch 50-60" in Path("ranks.svg").read_text()


def test_the_csv_of_a_batch_is_left_alone():
    netcert("batch", TANKS, "-o", "rows.csv")
    before = Path("rows.csv").read_bytes()
    outcome = netcert("screen", VALLEY, "--outages", "-o", "rows.csv")
    assert outcome.status == 2 and Path("rows.csv").read_bytes() == before


def test_find_brackets_the_gain_margin():
    outcome = netcert("screen", loop(), "--find", "k=20:0.5", "--json")
    found = outcome.json
    assert outcome.status == 0 and 7.99 < found["passes"] < 8 <= found["fails"] < 8.01


def test_find_with_outages_needs_every_one_and_does_not_hide_a_split():
    found = library.screen(
        VALLEY, outages=True, find="damping=0.1012:0.1016", damping_ratio=0.03, jobs=1
    )
    lines = VALLEY.read_text().splitlines()
    del lines[lines.index("mpc.branch = [") + 2]
    Path("worst.m").write_text("\n".join(lines))
    for value, sign in ((found.passes, 1), (found.fails, -1)):
        poles = np.linalg.eigvals(
            families.generate("swing", case="worst.m", damping=value).A.toarray()
        )
        assert sign * (min(-poles.real / abs(poles)) - 0.03) > 0
    assert found.status == 1


def test_a_value_at_which_an_outage_islands_does_not_pass_if_another_value_mends_that():
    tie = "  - x[1].u += k * (x[3].y - x[1].y)\n  - x[3].u += k * (x[1].y - x[3].y)\n"
    path = Path(agents([(1, 2), (2, 3)], BOTH_WAYS + tie))
    path.write_text(path.read_text().replace("{leak: 1}", "{leak: 1, k: 1}"))
    outcome = netcert("screen", path, "--outages", "--find", "k=0:1", "-j", 1, "--json")
    found = outcome.json
    assert found["fails"] == 0 < found["passes"] < 1e-5 and outcome.status == 0
    assert "k=0 does not pass" in outcome.err and "links.csv:2" in outcome.err


def test_a_spur_is_left_out_though_it_is_dead_at_one_end():
    wires = "      - x[a].u += k * (x[b].y - x[a].y)\n      - x[b].u += k * (x[a].y - x[b].y)\n"
    path = Path(agents([(1, 2)], wires))
    path.write_text(path.read_text().replace("{leak: 1}", "{leak: 1, k: 1}"))
    found = library.screen(path, outages=True, find="k=0:-1", jobs=1)
    assert -0.501 < found.fails <= -0.5 < found.passes < -0.499 and found.status == 1


@pytest.mark.parametrize("limit", [0.0, 1e-4, 0.37, 2.5, 70.0])
def test_bisection_closes_in(limit):
    passes, fails = bisect(lambda x: x > limit, -1.0, 100.0)
    assert fails <= limit < passes <= fails + max(1.01e-3 * limit, 1.1e-4)


def test_bisection_of_a_count_and_of_ends_that_agree():
    def is_short(n):
        if not n.is_integer():
            raise library.InputError("not whole")
        return n <= 12

    assert bisect(is_short, 1.0, 50.0) == (12, 13)
    assert (bisect(is_short, 1.0, 5.0), bisect(is_short, 20.0, 50.0)) == ((1, None), (None, 20))


def test_find_counts_in_whole_numbers_and_saves_no_row_for_a_fraction():
    # The slowest of these lags decays at the rate 1/n.
    lags = "subsystems:\n  - for i in 1..n: {A: -1/i}\n"
    Path("lags.yaml").write_text("netcert: 2\nparameters: {n: 1}\n" + lags)
    found = library.screen("lags.yaml", find={"n": (1, 6)}, decay=0.3, output="rows.jsonl")
    assert (found.passes, found.fails, found.status) == (3, 4, 0)
    assert len(Path("rows.jsonl").read_text().splitlines()) == len(found.rows)


def test_a_neighbours_certificate_serves_only_where_the_checker_accepts_it():
    rows = library.screen(loop(), vary={"k": [7, 7.001, 8.5]}, jobs=1).rows
    tried = [row["attempts"][0] for row in rows]
    assert [each["method"] == METHOD for each in tried] == [False, True, True]
    assert [row["verdict"] for row in rows] == ["stable", "stable", "unstable"]
    assert len(rows[1]["attempts"]) == 1


def test_a_neighbours_certificate_proves_a_damping_ratio_only_where_it_holds():
    def ask(damping, neighbour):
        model = pickle.dumps(library.System([[0, 1], [-1, -2 * damping]]))
        return tasks.analyse(model, "stability", Options(damping_ratio=0.1), False, neighbour, True)

    proof = ask(0.3, None).proof
    assert [each["outcome"] for each in ask(0.3001, proof).result["attempts"]] == ["stable"] * 2
    assert ask(0.09, proof).result["status"] == 1


def test_offers_that_never_serve_grow_rare():
    neighbour = Neighbour(b"proof")
    assert 8 < sum(neighbour.offer() is not None for _ in range(1000)) < 50


def test_a_sweep_has_the_values_that_one_would_type():
    assert sweeps_of("h=0.2:1:5") == {"h": [0.2, 0.4, 0.6, 0.8, 1.0]}


@pytest.mark.parametrize(
    "text", ["h", "h=1:2", "h=1:2:1", "h=1:2:2.5", "h=1:x:3", "h=1:inf:3", "h=0:1:1e12", "=1:2:3"]
)
def test_a_bad_range_is_refused(text):
    with pytest.raises(library.InputError):
        sweeps_of(text)
    with pytest.raises(library.InputError):
        interval_of(text + ":1")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([VALLEY], "say what to screen"),
        ([TANKS, "--outages"], "nothing to take out"),
        ([VALLEY, "--vary", "dampin=1:2:2"], "damping"),
        ([VALLEY, "--find", "damping=-1:1"], "more than 0"),
        ([VALLEY, "--outages", "--max", 1], "--max applies"),
        ([VALLEY, "--outages", "--resume"], "-o"),
        (["missing.m", "--outages"], "missing.m"),
    ],
)
def test_bad_usage(arguments, words):
    outcome = netcert("screen", *arguments)
    assert outcome.status == 2 and words in outcome.err


def test_sweeps_from_a_config_file():
    Path("sweep.yaml").write_text("vary: k=1:2:2,m=1:2:2\njobs: 1\n")
    assert netcert("screen", loop(), "--config", "sweep.yaml").headline == "4 scenarios: 4 proved"


def test_its_own_options_are_documented():
    page = (ROOT / "docs" / "screening.md").read_text(encoding="utf-8")
    own, shared = (
        set(re.findall(r"--[a-z][-a-z]+", netcert(command, "--help").out))
        for command in ("screen", "batch")
    )
    assert own - shared and all(flag in page for flag in own - shared)


def test_the_python_example_of_the_page():
    Path("sample_systems").symlink_to(SAMPLES)
    outcome = doctest.testfile(str(ROOT / "docs" / "screening.md"), module_relative=False)
    assert outcome.attempted and not outcome.failed
