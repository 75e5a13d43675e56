"""`netcert design`: its report, its files and its statuses."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from netcert import load
from tests.cli.running import ROOT, TANKS, UNSTABLE, netcert

READERS = {
    "K.npz": lambda path: sp.load_npz(path).toarray(),
    "K.csv": lambda path: np.loadtxt(path, delimiter=",", ndmin=2),
    "K.mat": lambda path: scipy.io.loadmat(path)["K"].toarray(),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("gain", "loop"), [*zip(READERS, ["l.npz", "l.yaml", "l.json"], strict=True)]
)
def test_the_files_agree_and_can_be_written_again(gain, loop):
    files = "-o", loop, "--gain", gain, "--certificate", "proof.npz"
    for effort in (1, 4):
        outcome = netcert("design", UNSTABLE, "--objective", "h2", "--effort", effort, *files)
        assert outcome.status == 0 and outcome.headline.startswith("STABLE: the H2 norm is at most")
    plant, K = load(UNSTABLE), READERS[gain](gain)
    assert np.array_equal(load(loop).A.toarray(), plant.A + plant.B @ K)
    assert netcert("verify", loop, "proof.npz").status == 0


def test_the_json_is_that_of_the_loop_and_the_best_possible():
    design = netcert("design", UNSTABLE, "--objective", "hinf", "-o", "loop.npz", "--json").json
    analysis = netcert("hinf", "loop.npz", "--json").json
    assert set(design) == {*analysis, "best_possible"}
    assert all(design[key] == analysis[key] for key in ("upper", "lower", "system", "status"))


@pytest.mark.parametrize(
    ("A", "status", "word"),
    [("[[0, 1], [1, 0]]", 3, "UNDECIDED"), ("[[1, 0], [1, 0]]", 1, "IMPOSSIBLE")],
)
def test_a_failure_writes_nothing(A, status, word):
    Path("sys.yaml").write_text(f"A: {A}\nB: [0, 1]\nstate_sizes: [1, 1]\n")
    outcome = netcert("design", "-o", "loop.npz", "--gain", "K.npz", "--certificate", "proof.npz")
    assert outcome.status == status and outcome.headline.startswith(word)
    assert outcome.err.count("not written") == 3 and not list(Path().glob("*.npz"))
    assert netcert("design", "-q").out == ("impossible\n" if status == 1 else "inconclusive\n")
    assert netcert("design", "--json").json["status"] == status


def test_no_output_replaces_a_model():
    scipy.io.savemat("K.mat", {"K": np.eye(3)})
    netcert("convert", TANKS, "other.npz")
    for arguments, words in [
        (("--gain", "K.mat"), "holds a model"),
        (("--gain", "other.npz"), "holds a model"),
        (("--certificate", "other.npz"), "holds a model"),
        (("-o", UNSTABLE), "an input file"),
        (("--gain", "K.txt"), ".npz, .csv or .mat"),
        (("-o", "K.npz", "--gain", "K.npz"), "two outputs"),
    ]:
        outcome = netcert("design", UNSTABLE, *arguments)
        assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize("beside", [{}, {"M.csv": "2,0\n0,2\n"}])
def test_a_gain_beside_a_set_of_files_is_no_part_of_it(beside):
    for name, text in {"A.csv": "1,0\n1,-2\n", "B.csv": "1\n0\n", **beside}.items():
        Path(name).write_text(text)
    plant = load("A.csv")
    for gain in [*READERS, *READERS, "E.mat", "G.npz"]:
        assert netcert("design", "A.csv", "--gain", gain).status == 0
    assert load(".").E.toarray().tolist() == plant.E.toarray().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("leader", ["M.csv", "A.csv"])
def test_a_gain_does_not_replace_a_stiffness(leader):
    for name, text in {leader: "1,0\n0,1\n", "K.csv": "2,1\n1,2\n", "B.csv": "1\n0\n"}.items():
        Path(name).write_text(text)
    assert netcert("design", leader, "--gain", "K.csv").status == 2
    assert Path("K.csv").read_text() == "2,1\n1,2\n"


def test_every_flag_is_a_config_key():
    Path("sys.yaml").write_text("A: [[1]]\nB: [[1, 1]]\nC: [[1]]\n")
    Path("design.yaml").write_text("objective: h2\npattern: full\ncontrols: 2\neffort: 4\n")
    result = netcert("design", "--config", "design.yaml", "--json").json
    assert result["best_possible"] == pytest.approx((4 + 20**0.5) ** 0.5)
    assert result["system"]["inputs"] == 1


def test_every_option_is_documented():
    pages = "".join((ROOT / "docs" / name).read_text() for name in ("design.md", "commands.md"))
    flags = set(re.findall(r"--[a-z][-a-z]+", netcert("design", "--help").out))
    assert not [flag for flag in flags - {"--help", "--output"} if flag not in pages]
