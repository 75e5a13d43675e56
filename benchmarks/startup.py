"""How long the command line takes to start: for its help, and for a small model, cold and warm.

Run from the checkout: python benchmarks/startup.py
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SAMPLE = str(Path(__file__).parents[1] / "sample_systems" / "rooms.yaml")
ON_THE_ENGINE = ["hinf", SAMPLE, "--solver", "ipm"]
REPEATS = 7


def seconds(arguments: list[str], cache: str) -> tuple[float, float]:
    """The elapsed and the CPU time of one command, with its compiled kernels kept in `cache`."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "netcert", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    elapsed, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return elapsed, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    cases = [
        ("hinf --solver ipm, compiling", ON_THE_ENGINE, 1),
        ("hinf --solver ipm", ON_THE_ENGINE, REPEATS),
        ("hinf", ["hinf", SAMPLE], REPEATS),
        ("h2", ["h2", SAMPLE], REPEATS),
        ("stability", ["stability", SAMPLE], REPEATS),
        ("--help", ["--help"], REPEATS),
    ]
    print(f"{'median seconds':30} {'elapsed':>8} {'CPU':>8}")
    with tempfile.TemporaryDirectory() as cache:
        for label, arguments, repeats in cases:
            runs = [seconds(arguments, cache) for _ in range(repeats)]
            elapsed, cpu = map(statistics.median, zip(*runs, strict=True))
            print(f"{label:30} {elapsed:8.2f} {cpu:8.2f}", flush=True)


if __name__ == "__main__":
    main()
