import networkx as nx
import numpy as np
import pytest

from netcert import chordal
from tests.chordal.graphs import adjacency, assert_running_intersection, cliques_of, random_graph


def merged(tree, overhead):
    loads = chordal.Loads(tree.sizes, np.zeros(len(tree)), np.zeros(len(tree)))
    shared = np.diff(tree.separators.indptr)
    return chordal.merge_cliques(tree, loads, shared, lambda rows, *_: overhead + rows**3)


@pytest.mark.parametrize("seed", range(20))
def test_reshaping_keeps_a_clique_tree_and_never_raises_the_cost(seed):
    tree = chordal.extend(adjacency(random_graph(seed)))
    chained = chordal.chain_siblings(tree)
    assert set(cliques_of(chained)) == set(cliques_of(tree))
    assert_running_intersection(chained)
    result = merged(chained, overhead=60)
    assert_running_intersection(result)
    assert all(any(old <= new for new in cliques_of(result)) for old in cliques_of(tree))
    assert np.sum(60 + result.sizes**3) <= np.sum(60 + tree.sizes**3)


def test_the_cost_decides_how_much_merges():
    tree = chordal.extend(adjacency(nx.path_graph(30)))
    assert len(merged(tree, overhead=0)) == 29
    assert 1 < len(merged(tree, overhead=100)) < 15
    assert len(merged(tree, overhead=1e9)) == 1


def test_the_leaves_of_a_star_form_a_chain():
    tree = chordal.chain_siblings(chordal.extend(adjacency(nx.star_graph(50))))
    assert np.bincount(tree.parent[:-1]).max() == 1
