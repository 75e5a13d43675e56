import networkx as nx
import numpy as np
import pytest

from netcert import families, lmi, solvers
from netcert.chordal import cut_into_slabs
from netcert.cones import shape
from tests.chordal.graphs import adjacency, assert_running_intersection

GRAPHS = {
    "mesh": nx.grid_2d_graph(5, 7),
    "ring": nx.cycle_graph(11),
    "star": nx.star_graph(6),
    "apart": nx.disjoint_union_all([nx.path_graph(5), nx.empty_graph(2), nx.grid_2d_graph(3, 3)]),
    "one node": nx.empty_graph(1),
}


def slabs_of(graph, cost):
    ones = np.ones(len(graph))
    return cut_into_slabs(adjacency(graph), ones, ones, cost)


@pytest.mark.parametrize("overhead", [0, 100, 1e9])
@pytest.mark.parametrize("name", GRAPHS)
def test_slabs_hold_every_edge_and_each_node_in_one_run(name, overhead):
    tree = slabs_of(GRAPHS[name], lambda rows, *_: overhead + rows**3)
    members = tree.members.toarray().astype(int)
    assert np.all((members.T @ members)[adjacency(GRAPHS[name]).toarray()])
    assert_running_intersection(tree)
    assert tree.parent.tolist() == [*range(1, len(tree)), -1]


def test_a_path_is_cut_into_the_cheapest_pieces():
    """Per edge, (7 + rows^2) / (rows - 1) is least at four rows."""
    assert slabs_of(nx.path_graph(13), lambda rows, *_: 7 + rows**2).sizes.tolist() == [4] * 4


def test_a_little_is_paid_for_two_equal_halves():
    """Three slabs of five rows cost 135, and two of seven rows 138, but only 69 for each thread."""
    assert slabs_of(nx.path_graph(13), lambda rows, *_: 20 + rows**2).sizes.tolist() == [7, 7]


def test_slabs_are_cheaper_on_a_mesh_and_pose_the_same_lmi(monkeypatch):
    system, found = families.generate("mesh", n=121, states=2, signed=True), []
    for width in (shape.WIDE_SEPARATOR, np.inf):
        monkeypatch.setattr(shape, "WIDE_SEPARATOR", width)
        layout = lmi.lay_out(system, "hinf", lmi.Pattern("block"))
        gain = solvers.solve("ipm", lmi.assemble(layout).program, solvers.Effort()).points[0][-1]
        found.append((solvers.predict("ipm", layout.shape).seconds, gain))
    (cheap, by_slabs), (dear, by_cliques) = found
    assert cheap < dear and by_slabs == pytest.approx(by_cliques, rel=1e-4)
