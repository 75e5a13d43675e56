"""Time the engine's elimination against LAPACK's, on one core: python benchmarks/tiles.py"""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from netcert.solvers.ipm.storage import aligned
from netcert.solvers.ipm.tile_kernels import eliminate, eliminate_by_lapack, stride_for

WIDTHS, REPEATS = (500, 1000, 1600, 3200), 5


def seconds(method: Callable, matrix: np.ndarray) -> float:
    width, stride = len(matrix), stride_for(len(matrix))
    front = aligned((width + 3) * stride)
    front.reshape(-1, stride)[:width, :width] = matrix
    started = time.perf_counter()
    assert method(front, width, width // 2, stride)
    return time.perf_counter() - started


def main() -> None:
    for width in WIDTHS:
        matrix = np.random.default_rng(0).random((width, width)) + width * np.eye(width)
        with threadpool_limits(1):
            pairs = [
                [seconds(each, matrix) for each in (eliminate, eliminate_by_lapack)]
                for _ in range(REPEATS)
            ]
        tiles, lapack = np.min(pairs, axis=0)
        print(f"front of {width} rows: tiles are {lapack / tiles:.2f} times as fast")


if __name__ == "__main__":
    main()
