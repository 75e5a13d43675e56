"""Only a model may take the place of a model."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest

from tests.cli.running import ROOMS, TANKS, netcert
from tests.formats.support import FOREIGN_WRITERS, PLANT, write_mat73, written

MODELS = FOREIGN_WRITERS | {
    "mat73": lambda folder, m: write_mat73(folder / "m.mat", m),
    "yaml": lambda folder, _: written(folder / "m.yaml", ROOMS.read_text().encode("utf-16")),
    "with a slip": lambda folder, _: written(folder / "m", "A: [1 2; 3"),
    "needs --map": lambda folder, _: written(folder / "m.json", '{"a_mat": [[-1]]}'),
    "packed": lambda folder, _: written(folder / "A.csv.gz", gzip.compress(b"-1,0\n0,-1")),
    "case": lambda folder, _: written(folder / "case.m", "mpc.bus = [\n1 3;\n];"),
}


@pytest.mark.parametrize("writer", MODELS)
def test_another_model_is_left_as_it_was(tmp_path, writer):
    path = MODELS[writer](tmp_path, PLANT)
    content = path.read_bytes()
    for command in (["hinf", "--certificate"], ["export", "--analysis", "h2", "-o"]):
        outcome = netcert(*command, path, TANKS)
        assert (outcome.status, outcome.out) == (2, "")
        assert "holds a model" in outcome.err and path.read_bytes() == content


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["stability", TANKS, "--certificate"], "proof.npz"),
        (["export", TANKS, "--analysis", "h2", "-o"], "program.txt"),
        (["inspect", TANKS, "--plot"], "graph.svg"),
        (["convert", TANKS], "copy.npz"),
    ],
)
def test_an_output_replaces_its_own_kind(tmp_path, command, name):
    path = written(tmp_path / name, "")
    assert [netcert(*command, path).status for _ in range(2)] == [0, 0]
    assert path.stat().st_size


def test_a_transfer_function_counts_as_a_model(tmp_path):
    victim, model = tmp_path / "lag.yaml", tmp_path / "plant.yaml"
    victim.write_text("num: [1]\nden: [1, 1]\n")
    model.write_text("A: -1\n")
    assert netcert("stability", model, "--certificate", victim).status == 2
    assert victim.read_text().startswith("num")


@pytest.fixture
def referring(tmp_path, monkeypatch):
    """A model in the current folder that reads a table and an array of other files."""
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "links.csv", "from,to\nx,y\n")
    np.savez("blocks.npz", lag=[[-1.0]])
    subsystems = '- for a in nodes of links.csv: {name: "n[a]", A: {file: blocks.npz}}'
    return written(tmp_path / "model.yaml", f"netcert: 2\nsubsystems:\n{subsystems}\n")


def assert_refused(*command):
    content = Path(command[-1]).read_bytes()
    outcome = netcert(*command)
    assert outcome.status == 2 and "is an input file" in outcome.err
    assert Path(command[-1]).read_bytes() == content


@pytest.mark.parametrize(
    "command",
    [
        "convert - blocks.npz",
        "design - -o blocks.npz",
        "stability - --certificate links.csv",
        "export - --analysis stability -o links.csv",
    ],
)
def test_what_a_model_on_standard_input_refers_to_is_left_alone(referring, monkeypatch, command):
    monkeypatch.setattr("sys.stdin", io.StringIO(referring.read_text()))
    assert_refused(*command.split())


def test_what_the_model_of_a_benchmark_refers_to_is_left_alone(referring):
    Path("bench.yaml").write_text("model: model.yaml\nanalysis: stability\nmethods: [auto]\n")
    assert_refused("bench", "bench.yaml", "-o", "links.csv")
