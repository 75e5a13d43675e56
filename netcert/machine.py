"""How many cores and how much memory this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

ASSUMED_MEMORY = 8e9
_SLURM_MEGABYTE = 2**20
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# BLAS gets several threads only from this order on: idle ones spin, which ruins a busy machine.
THREADED_ORDER = 1000


def available_cores() -> int:
    """The cores for one process's threads: those allotted, or OMP_NUM_THREADS if that is less."""
    asked = _number(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0])
    return math.ceil(min(allotted_cores(), asked))


def allotted_cores() -> int:
    """The cores that the process may run on, or fewer under a quota or a SLURM job."""
    usable = getattr(os, "sched_getaffinity", None)
    limits = [len(usable(0)) if usable else os.cpu_count() or 1, _variable("SLURM_CPUS_ON_NODE")]
    for group in _control_groups("cpu"):
        words = _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(words) == 2 and _number(words[1]) < math.inf:
            limits.append(_number(words[0]) / _number(words[1]))
    return math.ceil(min(limits))


def memory_limit() -> float:
    """The machine's bytes, or fewer under a container, systemd, SLURM or ulimit.

    Not what is free: that varies.
    """
    try:
        limits = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        limits = [ASSUMED_MEMORY]
    for group in _control_groups("memory"):
        limits += map(_number, _words(group, "memory.max", "memory.high", "memory.limit_in_bytes"))
    # Not every cluster enforces a job's memory through a control group.
    by_cores = _variable("SLURM_MEM_PER_CPU") * _variable("SLURM_CPUS_ON_NODE")
    limits.append(_SLURM_MEGABYTE * min(_variable("SLURM_MEM_PER_NODE"), by_cores))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of their ancestors, in versions 1 and 2.

    A container may be told a path that it cannot see. Its own group is then the topmost.
    """
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines = os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            top = _GROUPS / controller if controllers else _GROUPS
            yield from (top / each for each in (own, *own.parents))


def _words(folder: Path, *names: str) -> list[str]:
    words = []
    for name in names:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return words


def _variable(name: str) -> float:
    return _number(os.environ.get(name, ""))


def _number(word: str) -> float:
    """A limit. Words such as max, -1 and 0 all say that there is none."""
    return float(word) or math.inf if word.strip().isdecimal() else math.inf
