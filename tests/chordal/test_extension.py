import networkx as nx
import numpy as np
import pytest

from netcert import chordal
from netcert.chordal import extension
from netcert.chordal.forest import common_ancestors, postorder
from tests.chordal.graphs import (
    adjacency,
    assert_running_intersection,
    cliques_of,
    joined,
    random_graph,
)


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_holds_the_maximal_cliques_of_a_chordal_supergraph(seed):
    graph = random_graph(seed)
    tree = chordal.extend(adjacency(graph))
    extended = joined(tree)
    assert nx.is_chordal(extended)
    assert all(extended.has_edge(*edge) for edge in graph.edges)
    assert sorted(map(sorted, cliques_of(tree))) == sorted(map(sorted, nx.find_cliques(extended)))
    assert chordal.fill_edges(adjacency(graph), tree) == len(extended.edges) - len(graph.edges)
    assert_running_intersection(tree)


@pytest.mark.parametrize("seed", range(20))
def test_a_chordal_graph_gets_no_fill(seed):
    graph = adjacency(nx.complete_to_chordal_graph(random_graph(seed))[0])
    assert chordal.fill_edges(graph, chordal.extend(graph)) == 0


def test_no_fill_where_minimum_degree_would_add_some():
    graph = adjacency(nx.barbell_graph(5, 1))
    assert chordal.fill_edges(graph, chordal.extend(graph)) == 0


def test_a_hub_is_eliminated_last():
    assert chordal.extend(adjacency(nx.wheel_graph(400))).sizes.max() == 4


def test_a_mesh_gets_cliques_near_its_width():
    assert chordal.extend(adjacency(nx.grid_2d_graph(20, 20))).sizes.max() <= 35


def test_a_hopeless_graph_is_refused(monkeypatch):
    monkeypatch.setattr(extension, "MOST_EDGES", 40)
    with pytest.raises(chordal.TooLarge, match="over 40 edges"):
        chordal.extend(adjacency(nx.complete_graph(10)))


@pytest.mark.parametrize("seed", range(10))
def test_without_fill_each_edge_lies_in_its_owner(seed):
    graph = adjacency(random_graph(seed))
    cover = chordal.extend_without_fill(graph)
    rows, columns = graph.tocoo().coords
    owners = cover.owner_of_entries(rows, columns)
    assert np.all(cover.places(owners, rows) >= 0)
    assert cover.members.nnz == graph.shape[0] + graph.nnz // 2


@pytest.mark.parametrize("seed", range(10))
def test_common_ancestors_match_networkx(seed):
    rng = np.random.default_rng(seed)
    _, parent = postorder(np.array([-1, *(rng.integers(k) for k in range(1, 40))]))
    downward = nx.DiGraph((above, node) for node, above in enumerate(parent[:-1].tolist()))
    expected = dict(nx.tree_all_pairs_lowest_common_ancestor(downward))
    low, high = np.sort(np.array(list(expected)), axis=1).T
    assert common_ancestors(parent, low, high).tolist() == list(expected.values())
