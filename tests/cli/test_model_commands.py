"""`generate`, `convert`, `inspect` and `export`."""

import pytest

from netcert import load
from netcert.families import generate
from tests.cli.running import ROOMS, SAMPLES, TANKS, netcert


def test_generate_passes_its_flags_on(tmp_path):
    flags = ["-n", 6, "--seed", 4, "--shift", -0.5, "--signed", "--columns", 2]
    outcome = netcert("generate", "mesh", *flags, "-o", tmp_path / "m.yaml")
    assert "6 subsystems, 14 edges" in outcome.out
    expected = generate("mesh", n=6, seed=4, shift=-0.5, signed=True, columns=2)
    assert load(tmp_path / "m.yaml").sha256 == expected.sha256


def test_the_default_chain_has_both_norms(tmp_path):
    netcert("generate", "chain", "-n", 4, "-o", tmp_path / "m.npz")
    assert [netcert(norm, tmp_path / "m.npz").status for norm in ("h2", "hinf")] == [0, 0]


def test_swing_says_what_it_assumes(tmp_path):
    outcome = netcert("generate", "swing", "--case", SAMPLES / "valley.m", "-o", tmp_path / "m.npz")
    assert "M = 0.265 and D = 0.1 are assumptions" in outcome.err
    assert "5 subsystems, 8 edges, 7 states" in outcome.out


def test_convert_keeps_the_model_and_adds_a_sample_time(tmp_path):
    assert netcert("convert", ROOMS, tmp_path / "m.npz", "--dt", 0.5).status == 0
    before, after = load(ROOMS), load(tmp_path / "m.npz")
    assert (after.sha256, after.names, after.dt) == (before.sha256, before.names, 0.5)


def test_inspect_finds_the_cliques_of_the_five_node_graph():
    structure = netcert("inspect", SAMPLES / "five_nodes.yaml", "--json").json
    assert structure["graph"] == {"edges": 6, "components": 1, "largest_degree": 3}
    assert structure["decomposition"]["fill_edges"] == 1
    cliques = {"".join(clique) for clique in structure["largest_cliques"]}
    assert cliques in ({"134", "235", "345"}, {"135", "145", "235"})
    assert structure["hinf_cliques"] == {"cliques": 3 + 5, "largest_clique": 3}
    assert all(cost["seconds"] > 0 for cost in structure["predicted"].values())


def test_inspect_predicts_the_cones_that_the_solver_gets(tmp_path):
    model = tmp_path / "m.npz"
    netcert("generate", "ring", "-n", 8, "--states", 2, "-o", model)
    predicted = netcert("inspect", model, "--analysis", "h2", "--json").json
    solved = netcert("h2", model, "--solver", "ipm", "--lyapunov", "block", "--json").json
    assert predicted["decomposition"] == solved["decomposition"]


@pytest.mark.parametrize(
    ("model", "expected"),
    [("D: 2", "static gain"), ("A: -1", "the stability LMI"), ("{A: -1, B: 1, C: 1}", "1 clique")],
)
def test_inspect_takes_the_smallest_models(tmp_path, model, expected):
    (tmp_path / "m.yaml").write_text(model)
    assert expected in netcert("inspect", tmp_path / "m.yaml").out


@pytest.mark.parametrize("command", ["inspect", "stability", "h2", "hinf"])
def test_plot(tmp_path, command):
    assert netcert(command, TANKS, "--plot", tmp_path / "p.svg").status == 0
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_export_writes_the_pattern_and_the_cones_asked_for(tmp_path):
    flags = ["--analysis", "HINF", "--lyapunov", "diagonal", "--no-decompose"]
    outcome = netcert("export", ROOMS, *flags, "-o", tmp_path / "m.dat-s")
    assert "1 cone of at most 11 rows" in outcome.out
    # Eight entries of P and the gain; one block of eight states and three inputs.
    assert (tmp_path / "m.dat-s").read_text().splitlines()[:3] == ["9", "1", "11"]
