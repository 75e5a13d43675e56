"""How many cores and how much memory this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

ASSUMED_MEMORY = 8e9
_CONTAINER_MEMORY = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CONTAINER_CORES = "/sys/fs/cgroup/cpu.max"


def available_cores() -> int:
    """The cores that the process may run on, or fewer under a container's quota."""
    usable = getattr(os, "sched_getaffinity", None)
    cores = len(usable(0)) if usable else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(float, Path(_CONTAINER_CORES).read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def memory_limit() -> float:
    """The machine's bytes, or fewer under a container or ulimit. Not what is free: that varies."""
    try:
        limits = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        limits = [ASSUMED_MEMORY]
    for path in _CONTAINER_MEMORY:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
