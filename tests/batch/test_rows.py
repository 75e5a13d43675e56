import json
import math
import os
import re
from pathlib import Path

import pytest

import netcert as library
from netcert.batch import tasks
from netcert.batch.jobs import Job
from netcert.batch.rows import COLUMNS
from netcert.options import Options
from tests.batch import calls
from tests.batch.models import by_file, lag, saved_rows
from tests.cli.running import ROOT, netcert


def test_each_model_and_analysis_gets_one_row_and_its_own_certificate():
    poles = {lag("a/m.json", 2): 2, lag("b/m.json", 8): 8, lag("a/M.yaml", 0.5): 0.5}
    flags = ["--analysis", "h2,HINF", "--certificates", "new/proofs", "-o", "rows.csv", "-j2"]
    outcome = netcert("batch", *poles, "./a/m.json", *flags)
    rows = saved_rows("rows.csv")
    assert outcome.status == 0 and "6 rows in rows.csv" in outcome.out
    assert len(rows) == len({name.lower() for name in os.listdir("new/proofs")}) == 6
    for row in rows:
        pole = poles[row["file"]]
        norm = 1 / pole if row["analysis"] == "hinf" else 1 / math.sqrt(2 * pole)
        assert float(row["lower"]) <= norm <= float(row["upper"]) <= 1.02 * norm
        assert library.verify(library.load(row["file"]), row["certificate"])
        assert library.Certificate.load(row["certificate"]).upper == float(row["upper"])


def test_each_failure_costs_only_its_own_row(monkeypatch):
    monkeypatch.setattr(tasks, "analyse", calls.analyse_or_misbehave)
    monkeypatch.setattr(Job, "seconds", property(lambda job: 5 if "hang" in job.path else 600))
    Path("bad.yaml").write_text("A: [[1, 2]]")
    expected = {
        lag("first.json"): (0, None),
        "bad.yaml": (2, "input"),
        "absent.yaml": (2, "input"),
        lag("hang.json", name="hang"): (3, "timeout"),
        lag("die.json", name="die"): (4, "crash"),
        lag("unstable.json", -1): (1, None),
    }
    outcome = netcert("batch", *expected, "-j1", "-o", "rows.jsonl")
    rows = by_file(saved_rows("rows.jsonl"))
    assert {file: (row["status"], row["error"]) for file, row in rows.items()} == expected
    assert outcome.status == 4
    assert re.search(r"stability +1 +1 +1 +2 +1\n", outcome.out)
    assert "must be square" in outcome.out and "signal 9" in outcome.out


def test_only_a_time_limit_makes_a_worker_count_as_hung():
    assert Job("m", "h2", Options(time_limit=10)).seconds == 50
    assert Job("m", "h2", Options()).seconds == math.inf


def test_options_go_to_the_analyses_that_take_them():
    flags = ["--analysis", "stability,hinf", "--max", "0.1", "--decay", "1", "--json"]
    outcome = netcert("batch", lag("m.json"), *flags, "-j1")
    rows = [json.loads(line) for line in outcome.out.splitlines()]
    assert [(row["options"], row["status"]) for row in rows] == [("decay=1.0", 0), ("max=0.1", 1)]
    assert outcome.status == 1 and rows[1]["system"]["states"] == 1


def test_names_stay_plain_text_and_still_resume():
    names = ["=1+1.json", "@x\x1b[31m\n.json", '[red],"é".json']
    paths = [lag(name, name='=HYPERLINK("x")\x1b[2J\r') for name in names]
    outcome = netcert("batch", *paths, "-j1", "-o", "rows.csv", "--certificates", "+proofs")
    text = Path("rows.csv").read_bytes()
    assert outcome.status == 0 and "[red]" in outcome.out and "\x1b" not in outcome.out
    assert text.count(b"\n") == 4 and b"\x1b" not in text and b"\r" not in text
    for row in saved_rows("rows.csv"):
        assert not any(cell.startswith(tuple("=+-@")) for cell in row.values())
        assert Path(row["certificate"]).is_file()
    netcert("batch", *paths, "-j1", "-o", "rows.csv", "--certificates", "+proofs", "--resume")
    assert Path("rows.csv").read_bytes() == text


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--resume"], "name their file with -o"),
        (["-o", "rows.txt"], ".csv or .jsonl"),
        (["-o", "absent/rows.csv"], "folder does not exist"),
        (["-o", "m.json"], "is an input file"),
        (["--certificates", "m.json"], "cannot make this folder"),
        (["--analysis", "h3"], "h3"),
        (["--max", "1"], "--max applies to h2 and hinf"),
        (["--scheduler", ""], "--scheduler is empty"),
        (["-"], "standard input"),
        (["a\x1b", "a\\x1b"], "would share a row"),
    ],
)
def test_bad_usage_is_refused_before_any_work(arguments, complaint):
    outcome = netcert("batch", lag("m.json"), *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert complaint in outcome.err
    assert os.listdir() == ["m.json"]


def test_every_column_is_documented():
    page = (ROOT / "docs" / "batch.md").read_text()
    assert [name for name in COLUMNS if f"`{name}`" not in page] == []
