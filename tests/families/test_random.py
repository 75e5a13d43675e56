"""The random families have the graph, the sizes and the slowest mode that they promise."""

import networkx as nx
import numpy as np
import pytest

from netcert.families import generate
from netcert.model import influence_graph

RANDOM = ["chain", "ring", "star", "tree", "mesh", "geometric"]


def graph_of(system):
    coupling = influence_graph(system)
    assert (coupling != coupling.T).nnz == 0
    return nx.from_scipy_sparse_array(coupling)


@pytest.mark.parametrize(
    ("family", "parameters", "expected"),
    [
        ("chain", {"n": 9}, nx.path_graph(9)),
        ("ring", {"n": 9}, nx.cycle_graph(9)),
        ("ring", {"n": 2}, nx.path_graph(2)),
        ("star", {"n": 9}, nx.star_graph(8)),
        ("mesh", {"n": 16}, nx.grid_2d_graph(4, 4)),
        ("mesh", {"n": 12, "columns": 2}, nx.grid_2d_graph(6, 2)),
        ("mesh", {"n": 3, "columns": 7}, nx.path_graph(3)),
        ("mesh", {"n": 5}, nx.Graph([(0, 1), (1, 2), (3, 4), (0, 3), (1, 4)])),
    ],
)
def test_graph(family, parameters, expected):
    assert nx.is_isomorphic(graph_of(generate(family, **parameters)), expected)


def test_a_tree_is_a_tree_with_branches():
    graph = graph_of(generate("tree", n=50, states=1))
    assert nx.is_tree(graph)
    assert max(degree for _, degree in graph.degree) > 2


def test_a_geometric_graph_has_about_the_degree_asked_for():
    graph = graph_of(generate("geometric", n=3000, states=1, degree=7))
    assert 2 * graph.number_of_edges() / 3000 == pytest.approx(7, rel=0.06)


@pytest.mark.parametrize("family", RANDOM)
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(("n", "states", "shift"), [(1, 1, 5.0), (6, None, 1.0), (220, 2, -0.05)])
def test_the_slowest_mode_decays_at_the_shift(family, signed, n, states, shift):
    system = generate(family, n=n, states=states, shift=shift, signed=signed, seed=3)
    assert np.linalg.eigvals(system.A.toarray()).real.max() == pytest.approx(-shift, abs=1e-7)


def test_the_chain_is_drawn_as_in_the_paper():
    system = generate("chain", n=100, feedthrough=True)
    assert set(system.state_sizes) == set(range(5, 11))
    assert set(system.input_sizes) == set(system.output_sizes) == set(range(1, 6))
    state, input_, output = (
        np.repeat(np.arange(100), sizes)
        for sizes in (system.state_sizes, system.input_sizes, system.output_sizes)
    )
    A = system.A.toarray()
    assert np.array_equal(A != 0, abs(state[:, None] - state) <= 1)
    assert np.array_equal(system.B.toarray() != 0, state[:, None] == input_)
    assert np.array_equal(system.C.toarray() != 0, output[:, None] == state)
    assert np.array_equal(system.D.toarray() != 0, output[:, None] == input_)
    np.fill_diagonal(A, 0)
    for entries in (A[A != 0], system.B.data, system.C.data, system.D.data):
        assert 0 < entries.min() < entries.max() < 1
        assert entries.mean() == pytest.approx(0.5, abs=0.03)


def test_signed_entries_fill_both_halves():
    entries = generate("chain", signed=True).B.data
    assert -1 <= entries.min() < -0.9 and 0.9 < entries.max() <= 1


def test_feedthrough_changes_nothing_but_d():
    without, with_d = generate("tree"), generate("tree", feedthrough=True)
    assert without.D.nnz == 0 < with_d.D.nnz
    assert all((getattr(without, key) != getattr(with_d, key)).nnz == 0 for key in "ABC")


def test_sizes_can_be_fixed():
    system = generate("mesh", n=4, states=2, inputs=0, outputs=3)
    assert (system.state_sizes, system.inputs, system.output_sizes) == ((2,) * 4, 0, (3,) * 4)
