"""How much memory there is."""

import os
from contextlib import suppress
from pathlib import Path

ASSUMED_MEMORY = 8e9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The machine's bytes, or fewer under a container or ulimit. Not what is free: that varies."""
    try:
        limits = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        limits = [ASSUMED_MEMORY]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
