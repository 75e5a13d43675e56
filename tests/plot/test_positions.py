import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import KDTree

from netcert.report.plot.positions import positions_of

GRAPHS = {
    "path": nx.path_graph(500),
    "ring": nx.cycle_graph(60),
    "triangle": nx.cycle_graph(3),
    "mesh": nx.grid_2d_graph(25, 25),
    "pieces": nx.disjoint_union_all([nx.empty_graph(9), nx.cycle_graph(8), nx.path_graph(2)]),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_edges_are_short_and_nodes_apart(name):
    graph = nx.to_scipy_sparse_array(GRAPHS[name], dtype=bool)
    order = np.random.default_rng(0).permutation(graph.shape[0])
    graph = sp.csr_array(graph[order][:, order])
    places = positions_of(graph)
    tails, heads = graph.tocoo().coords
    points = np.column_stack([places.real, places.imag])
    assert abs(places[tails] - places[heads]).max() < 2
    assert KDTree(points).query(points, 2)[0][:, 1].min() > 0.4
    assert np.ptp(places.real) < 2 * np.ptp(places.imag)
