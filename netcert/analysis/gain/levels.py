"""Where the gain of a small model crosses a level: the imaginary eigenvalues of a Hamiltonian.

This is the level-set method of Boyd, Balakrishnan, Bruinsma and Steinbuch. A sampled model goes
through the bilinear map, which keeps its gains.
"""

import numpy as np

from netcert.model import System

# Taking an eigenvalue for imaginary by mistake costs only one more frequency, so this is loose.
NEARLY_IMAGINARY = 1e-3


def frequencies_above(system: System, level: float) -> np.ndarray:
    """The middle of each band between two frequencies at which a singular value equals `level`."""
    try:
        eigenvalues = np.linalg.eigvals(_hamiltonian(system, level))
    except np.linalg.LinAlgError:
        return np.zeros(0)
    imaginary = np.abs(eigenvalues.real) <= NEARLY_IMAGINARY * eigenvalues.imag
    crossings = np.sort(eigenvalues.imag[imaginary])
    middles = np.unique(np.sqrt(crossings[:-1]) * np.sqrt(crossings[1:]))
    return middles if system.dt is None else 2 * np.arctan(middles) / system.dt


def _hamiltonian(system: System, level: float) -> np.ndarray:
    A, B, C, D, E = (M.toarray() for M in (system.A, system.B, system.C, system.D, system.E))
    if system.dt is not None:
        A, E = A - E, A + E
    A, B = np.linalg.solve(E, A), np.linalg.solve(E, B)
    if system.dt is not None:
        C, D = C - C @ A, D - C @ B
    B, C, D = B / np.sqrt(level), C / np.sqrt(level), D / level
    gains = np.linalg.solve(np.eye(system.inputs) - D.T @ D, np.hstack([D.T @ C, B.T]))
    open_loop = np.block([[A, np.zeros_like(A)], [-C.T @ C, -A.T]])
    return open_loop + np.vstack([B, -C.T @ D]) @ gains
