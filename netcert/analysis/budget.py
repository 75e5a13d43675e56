"""The time and the threads that one analysis may use, and where the time went."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

from netcert.machine import THREADED_ORDER, available_cores
from netcert.options import Options

# With no time limit, what one step may take before there is an answer, and to improve on one: in
# predicted seconds, and as a share of the memory.
ALLOWED_SECONDS, ALLOWED_MEMORY = (300.0, 60.0), (0.9, 0.5)


class Budget:
    def __init__(self, options: Options) -> None:
        self.started = time.monotonic()
        self.limit = options.time_limit or math.inf
        self.seconds: dict[str, float] = {}
        self.is_paused = False
        # Some packages bring a BLAS of their own that only ever has one thread.
        present = max((each["num_threads"] for each in _blas().info()), default=1)
        self.threads = min(options.threads or present, available_cores())

    @property
    def deadline(self) -> float:
        return self.started + self.limit

    @property
    def spent(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return self.limit - self.spent

    def add(self, stage: str, seconds: float) -> None:
        self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds

    @contextmanager
    def stage(self, stage: str) -> Iterator[None]:
        """A stage that runs inside another is not counted in both."""
        before = self.spent - sum(self.seconds.values())
        try:
            yield
        finally:
            self.add(stage, max(self.spent - sum(self.seconds.values()) - before, 0.0))

    @contextmanager
    def pause(self) -> Iterator[None]:
        """For loading and compiling, which count against neither the timings nor the limit."""
        self.is_paused, paused = True, time.monotonic()
        yield
        self.started += time.monotonic() - paused
        self.is_paused = False

    def blas_threads(self, order: int = 0) -> AbstractContextManager[object]:
        """For dense matrices of this order."""
        return _blas().limit(limits=self.threads if order >= THREADED_ORDER else 1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
