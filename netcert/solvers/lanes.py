"""Run a function on several threads at once. The work must release the interpreter lock."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from netcert.costs import SECONDS_WORTH_A_THREAD

Value = TypeVar("Value")


@dataclass(frozen=True)
class Lanes:
    count: int
    cores: int
    pool: ThreadPoolExecutor

    def run(self, work: Callable[[int], Value]) -> list[Value]:
        """Call work(0), work(1), ... side by side."""
        others = [self.pool.submit(work, lane) for lane in range(1, self.count)]
        return [work(0), *(future.result() for future in others)]

    def split(self, costs: np.ndarray) -> list[tuple[int, int]]:
        """Cut a sequence into one range per lane, of nearly equal cost."""
        middles = np.cumsum(costs) - costs / 2
        cuts = np.searchsorted(middles, np.arange(1, self.count) * costs.sum() / self.count)
        return list(zip([0, *cuts.tolist()], [*cuts.tolist(), len(costs)], strict=True))

    def threaded_blas(self) -> AbstractContextManager:
        """Give every core to BLAS, for large matrices that are not shared among the lanes."""
        return _libraries().limit(limits=self.cores, user_api="blas")


@contextmanager
def lanes_for(seconds: np.ndarray, cores: int) -> Iterator[Lanes]:
    """As many lanes as tasks of these lengths can keep busy. BLAS threads would slow them down."""
    worthwhile = min(seconds.sum() / SECONDS_WORTH_A_THREAD, 0.8 * seconds.sum() / seconds.max())
    count = int(np.clip(worthwhile, 1, cores))
    one_large_task = count == 1 and seconds.max() > 5 * SECONDS_WORTH_A_THREAD
    blas = _libraries().limit(limits=cores if one_large_task else 1, user_api="blas")
    with blas, ThreadPoolExecutor(max(count - 1, 1)) as pool:
        yield Lanes(count, cores, pool)


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()
