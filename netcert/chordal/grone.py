"""Grone's theorem for block matrices: X has a completion >= 0 if each of its cliques is >= 0.

Theorem 1 of Zheng, Kamgarpour, Sootla and Papachristodoulou, "Scalable analysis of linear networked
systems via chordal decomposition".
"""

import numpy as np

from netcert.chordal.agler import RANK_TOLERANCE
from netcert.chordal.tree import CliqueTree
from netcert.model import Partition, Sparse


def grone_completion(X: Sparse, tree: CliqueTree, partition: Partition) -> np.ndarray:
    """The dense matrix of largest determinant that agrees with X on every clique."""
    tree = tree.refined(partition)
    full = X.toarray()
    for k in reversed(range(len(tree))):
        clique = tree.clique(k)
        own, shared = clique[tree.owner[clique] == k], clique[tree.owner[clique] > k]
        rest = np.setdiff1d(np.flatnonzero(tree.owner > k), shared)
        inverse = np.linalg.pinv(full[np.ix_(shared, shared)], rcond=RANK_TOLERANCE, hermitian=True)
        block = full[np.ix_(own, shared)] @ inverse @ full[np.ix_(shared, rest)]
        full[np.ix_(own, rest)], full[np.ix_(rest, own)] = block, block.T
    return full
