"""Time and memory to read a model, against the size of its file.

    python benchmarks/reading.py [--yaml 100 1000 10000] [--npz 1000 10000 100000]

The models are chains of that many subsystems, sized as in `netcert generate chain`. Each file is
read by a fresh process. Reading is linear if the last two columns stay level.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from netcert import families, formats

MEGABYTE = 1e6


def write_chain(count: int, path: Path) -> None:
    formats.save(families.generate("chain", n=count), path)


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def read(path: Path) -> tuple[float, int]:
    """CPU seconds, and the growth of the process's peak memory."""
    start, before = time.process_time(), peak_bytes()
    formats.load(path)
    return time.process_time() - start, peak_bytes() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--yaml", type=int, nargs="*", default=[100, 1_000, 10_000])
    parser.add_argument("--npz", type=int, nargs="*", default=[1_000, 10_000, 100_000])
    counts = vars(parser.parse_args())
    print("format  subsystems  file MB  seconds  memory MB  seconds/MB  memory/file")
    fresh = {"mp_context": multiprocessing.get_context("spawn"), "max_tasks_per_child": 1}
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, **fresh) as pool:
        for suffix in counts:
            for count in counts[suffix]:
                path = Path(folder, f"chain.{suffix}")
                pool.submit(write_chain, count, path).result()
                seconds, memory = pool.submit(read, path).result()
                size = path.stat().st_size
                print(
                    f"{suffix:6}  {count:10,}  {size / MEGABYTE:7.1f}  {seconds:7.2f}  "
                    f"{memory / MEGABYTE:9.0f}  {seconds * MEGABYTE / size:10.4f}  "
                    f"{memory / size:11.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
