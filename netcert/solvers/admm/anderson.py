"""Anderson acceleration of a fixed-point iteration; see Walker and Ni, SIAM J. Numer. Anal. 49."""

import numpy as np

MEMORY = 20
RIDGE = 1e-10


class Anderson:
    def __init__(self, length: int) -> None:
        self.moves, self.changes = np.zeros((2, MEMORY, length))
        self.gram = np.zeros((MEMORY, MEMORY))
        self.forget()

    def forget(self) -> None:
        self.count = 0
        self.last: tuple[np.ndarray, np.ndarray] | None = None

    def extrapolate(self, image: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """The mixture of recent images whose residuals, mixed alike, are smallest."""
        last, self.last = self.last, (image, residual)
        if last is None:
            return image
        slot, self.count = self.count % MEMORY, self.count + 1
        used = min(self.count, MEMORY)
        self.moves[slot], self.changes[slot] = image - last[0], residual - last[1]
        changes, gram = self.changes[:used], self.gram[:used, :used]
        gram[slot] = gram[:, slot] = changes @ changes[slot]
        ridge = RIDGE * (np.trace(gram) + residual @ residual) + np.finfo(float).tiny
        weights = np.linalg.solve(gram + ridge * np.eye(used), changes @ residual)
        return image - weights @ self.moves[:used]
