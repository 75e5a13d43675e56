"""Random networks, and their LMIs written out with dense matrices."""

import networkx as nx
import numpy as np

from netcert import System


def network(seed, dt=None, mass=False, scattered=False, count=9):
    """A diagonally dominant network, so every pattern of P certifies it."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, count)
    node = np.repeat(np.arange(count), sizes)
    links = nx.to_numpy_array(nx.gnm_random_graph(count, count + 2, seed=seed)) + np.eye(count)
    mask = links[np.ix_(node, node)] * (rng.random((len(node),) * 2) < 0.8)
    A, E = rng.normal(size=(2, *mask.shape)) * mask
    A = 0.7 * A / np.linalg.norm(A, 2) - (0 if dt else np.eye(len(A)))
    E = np.eye(len(A)) + 0.1 * E / np.linalg.norm(E, 2) if mass else None
    driven, read = rng.integers(count, size=(2, 5))
    B = rng.normal(size=(len(A), 5)) * (node[:, None] == driven)
    C = rng.normal(size=(5, len(A))) * (read[:, None] == node)
    D = rng.normal(size=(5, 5)) * (read[:, None] == driven)
    if scattered:
        B[:, 0], C[0], D[1, 2] = rng.normal(size=len(A)), rng.normal(size=len(A)), 1.0
        C[2, 0] = B[-1, 1] = 1.0
    return System(A, B, C, D, E, dt, sizes)


def negative_matrix(system, analysis, P, gain_squared, block=np.block):
    """The matrix that must be negative definite. P may be a cvxpy expression."""
    A, B, C, D, E = (getattr(system, name).toarray() for name in "ABCDE")
    L = A.T @ P @ A - E.T @ P @ E if system.dt else A.T @ P @ E + E.T @ P @ A
    if analysis != "hinf":
        return L + (C.T @ C if analysis == "h2" else 0)
    side = (A if system.dt else E).T @ P @ B + C.T @ D
    corner = D.T @ D - gain_squared * np.eye(system.inputs) + (B.T @ P @ B if system.dt else 0)
    return block([[L + C.T @ C, side], [side.T, corner]])


def cone_matrices(program, y):
    """Each cone's matrix, term by term from the definition."""
    vectors = program.vectors.toarray()
    stack = np.split(program.constant, program.starts[1:-1])
    matrices = [m.reshape(n, n).copy() for m, n in zip(stack, program.cover.sizes, strict=True)]
    for cone, variable, left, right, weight in zip(*program.terms, strict=True):
        u, w = vectors[program.vector_starts[cone] + np.array([left, right]), : len(matrices[cone])]
        matrices[cone] += weight * y[variable] * (np.outer(u, w) + np.outer(w, u))
    return matrices


def total(program, matrices):
    S = np.zeros((program.cover.members.shape[1],) * 2)
    for cone, matrix in enumerate(matrices):
        S[np.ix_(program.cover.clique(cone), program.cover.clique(cone))] += matrix
    return S
