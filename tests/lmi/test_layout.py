import networkx as nx
import numpy as np
import pytest

from netcert import InputError, families, lmi
from netcert.chordal import TooLarge
from netcert.model import influence_graph, partition_of, with_matrices
from tests.lmi.dense import network

BLOCK = lmi.Pattern("block")


@pytest.mark.parametrize("family", ["chain", "ring", "star", "tree", "mesh", "geometric"])
@pytest.mark.parametrize("seed", range(3))
def test_hinf_has_p_plus_n_cliques(family, seed):
    """Theorem 3 of the paper."""
    layout = lmi.lay_out(
        families.generate(family, n=16, seed=seed, feedthrough=True), "hinf", BLOCK
    )
    lonely = np.count_nonzero(layout.extension.sizes == 1)
    tree = lmi.hinf_cliques(layout)
    assert len(tree) == len(layout.extension) - lonely + 16
    assert tree.sizes.max() == max(layout.extension.sizes.max(), 3)


@pytest.mark.parametrize("hops", [0, 1, 2, 50])
def test_neighbors_couples_subsystems_up_to_k_edges_apart(hops):
    system = network(2, count=14)
    graph = nx.from_scipy_sparse_array(influence_graph(system))
    labels = partition_of(system).labels
    expected = nx.floyd_warshall_numpy(graph)[np.ix_(labels, labels)] <= hops
    entries = lmi.entries_of(system, lmi.Pattern.parse(f"neighbors:{hops}"))
    np.testing.assert_array_equal(entries.toarray(), expected)


def test_an_unknown_pattern_is_refused():
    with pytest.raises(InputError, match="'banded' is not one of"):
        lmi.Pattern.parse("banded")


def test_a_dense_output_or_input_does_not_fill_the_cones():
    chain = families.generate("chain", n=200, states=3)
    system = with_matrices(chain, B=np.ones((600, 1)), C=np.ones((1, 600)), D=None)
    summary = lmi.lay_out(system, "hinf", BLOCK).summary
    assert summary["largest_clique"] == 2
    assert summary["largest_cone"] < 60


def test_a_star_has_no_large_front():
    widest = {}
    for family in ("star", "chain"):
        loads = lmi.lay_out(families.generate(family, n=300, states=6), "hinf", BLOCK).shape.loads
        widest[family] = (loads.pivots + loads.passed).max()
    assert widest["star"] <= 2 * widest["chain"]


def test_a_hopeless_pattern_is_refused():
    star = families.generate("star", n=20_000, states=1)
    with pytest.raises(TooLarge, match="sparser --lyapunov"):
        lmi.lay_out(star, "stability", lmi.Pattern.parse("neighbors"))
