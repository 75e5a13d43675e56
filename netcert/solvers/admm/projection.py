"""Projection of packed matrices onto the positive semidefinite cones, a batch per size."""

import numpy as np

from netcert.cones import ConeProgram
from netcert.cones.conic import Triangles
from netcert.costs import projection_seconds
from netcert.solvers.lanes import Lanes

# A batch of about this many entries stays in cache.
BATCH_ENTRIES = 50_000


class Projection:
    def __init__(self, program: ConeProgram, entries: Triangles, lanes: Lanes) -> None:
        self.lanes = lanes
        sizes = program.cover.sizes
        starts = np.searchsorted(entries.cone, np.arange(len(sizes)))
        by_size = np.argsort(sizes, kind="stable")
        self.batches = [
            [
                _Batch(size, starts[cones])
                for size in np.unique(sizes[by_size[low:high]]).tolist()
                for cones in _batches(by_size[low:high][sizes[by_size[low:high]] == size], size)
            ]
            for low, high in lanes.split(projection_seconds(sizes[by_size] * 1.0))
        ]

    def __call__(self, packed: np.ndarray) -> np.ndarray:
        projected = np.empty_like(packed)

        def work(lane: int) -> None:
            for batch in self.batches[lane]:
                batch.project(packed, projected)

        self.lanes.run(work)
        return projected


def _batches(cones: np.ndarray, size: int) -> list[np.ndarray]:
    return np.array_split(cones, min(len(cones), 1 + len(cones) * size**2 // BATCH_ENTRIES))


class _Batch:
    """Cones of one size. The upper triangle by columns is the lower one by rows."""

    def __init__(self, size: int, starts: np.ndarray) -> None:
        rows, columns = np.tril_indices(size)
        self.size, self.lower = size, rows * size + columns
        self.factor = np.where(rows == columns, 1.0, np.sqrt(2.0))
        self.places = starts[:, np.newaxis] + np.arange(len(rows))

    def project(self, packed: np.ndarray, projected: np.ndarray) -> None:
        count, size = len(self.places), self.size
        matrices = np.zeros((count, size * size))
        matrices[:, self.lower] = packed[self.places] / self.factor
        values, vectors = np.linalg.eigh(matrices.reshape(count, size, size))
        positive = (vectors * np.maximum(values, 0.0)[:, np.newaxis]) @ vectors.mT
        projected[self.places] = positive.reshape(count, -1)[:, self.lower] * self.factor
