import networkx as nx
import numpy as np
import scipy.sparse as sp


def random_graph(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 30))
    return nx.gnp_random_graph(count, rng.uniform(0.3, 4) / count, seed=seed)


def adjacency(graph):
    return sp.csr_array(nx.to_numpy_array(graph, nodelist=sorted(graph), dtype=bool))


def cliques_of(tree):
    return [frozenset(tree.clique(k).tolist()) for k in range(len(tree))]


def joined(tree):
    """The graph in which each of the tree's cliques is complete."""
    return nx.compose_all([nx.complete_graph(clique) for clique in cliques_of(tree)])


def assert_running_intersection(tree):
    assert tree.parent[-1] == -1
    assert np.all(tree.parent[:-1] > np.arange(len(tree) - 1))
    links = nx.Graph(enumerate(tree.parent[:-1].tolist()))
    links.add_nodes_from(range(len(tree)))
    cliques = cliques_of(tree)
    for node in range(tree.members.shape[1]):
        assert nx.is_connected(links.subgraph(k for k, c in enumerate(cliques) if node in c))
