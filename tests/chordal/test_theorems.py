"""The theorems of Grone and Agler for block matrices, in both directions."""

import numpy as np
import pytest
import scipy.sparse as sp

from netcert import chordal
from netcert.model import Partition
from tests.chordal.graphs import adjacency, random_graph


def instance(seed):
    rng = np.random.default_rng(seed)
    tree = chordal.extend(adjacency(random_graph(seed)))
    partition = Partition.from_sizes(rng.integers(1, 4, tree.members.shape[1]))
    cliques = [np.flatnonzero(np.isin(partition.labels, tree.clique(k))) for k in range(len(tree))]
    mask = np.zeros((len(partition.labels),) * 2, dtype=bool)
    for clique in cliques:
        mask[np.ix_(clique, clique)] = True
    return rng, tree, partition, cliques, mask


def least(matrix):
    return np.linalg.eigvalsh(matrix)[0]


@pytest.mark.parametrize("lowest", [0.1, 0.0, -0.1])
@pytest.mark.parametrize("seed", range(12))
def test_agler(seed, lowest):
    rng, tree, partition, cliques, mask = instance(seed)
    Z = rng.normal(size=mask.shape) * mask
    Z = Z + Z.T
    Z += (lowest - least(Z)) * np.eye(len(Z))
    terms = chordal.agler_decomposition(sp.csr_array(Z), tree, partition)
    total = np.zeros_like(Z)
    for clique, term in zip(cliques, terms, strict=True):
        total[np.ix_(clique, clique)] += term
    np.testing.assert_allclose(total, Z, atol=1e-8)
    assert (min(map(least, terms)) > -1e-7) == (lowest >= 0)


@pytest.mark.parametrize("lowest", [0.1, 0.0, -0.1])
@pytest.mark.parametrize("seed", range(12))
def test_grone(seed, lowest):
    rng, tree, partition, cliques, mask = instance(seed)
    X = rng.normal(size=mask.shape) * mask
    X = X + X.T
    X += (lowest - min(least(X[np.ix_(c, c)]) for c in cliques)) * np.eye(len(X))
    full = chordal.grone_completion(sp.csr_array(X), tree, partition)
    np.testing.assert_array_equal(full[mask], X[mask])
    assert (least(full) > -1e-7) == (lowest >= 0)
    if lowest > 0:
        np.testing.assert_allclose(np.linalg.inv(full)[~mask], 0, atol=1e-8)
