"""Agler's theorem for block matrices: a chordal Z >= 0 is a sum of terms >= 0, one per clique.

Theorem 2 of Zheng, Kamgarpour, Sootla and Papachristodoulou, "Scalable analysis of linear networked
systems via chordal decomposition". The terms are the steps of a block Cholesky elimination.
"""

import numpy as np

from netcert.chordal.tree import CliqueTree
from netcert.model import Partition, Sparse

# Eigenvalues below this share of the largest count as zero.
RANK_TOLERANCE = 1e-12


def agler_decomposition(Z: Sparse, tree: CliqueTree, partition: Partition) -> list[np.ndarray]:
    """One matrix per clique, on its indices in increasing order, that together add up to Z.

    They are all positive semidefinite if and only if Z is.
    """
    tree = tree.refined(partition)
    terms = [Z[tree.clique(k)][:, tree.clique(k)].toarray() for k in range(len(tree))]
    masks = [tree.owner[tree.clique(k)] == k for k in range(len(tree))]
    for term, own in zip(terms, masks, strict=True):
        term[np.ix_(~own, ~own)] = 0.0
    for k, (term, own) in enumerate(zip(terms[:-1], masks[:-1], strict=True)):
        coupling = term[np.ix_(own, ~own)]
        inverse = np.linalg.pinv(term[np.ix_(own, own)], rcond=RANK_TOLERANCE, hermitian=True)
        overlap = coupling.T @ inverse @ coupling - term[np.ix_(~own, ~own)]
        term[np.ix_(~own, ~own)] += overlap
        in_parent = np.searchsorted(tree.clique(tree.parent[k]), tree.clique(k)[~own])
        terms[tree.parent[k]][np.ix_(in_parent, in_parent)] -= overlap
    return terms
