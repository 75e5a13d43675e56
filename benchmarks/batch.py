"""Many small models as one batch, against one command for each.

    python benchmarks/batch.py [--models 200] [--analysis hinf] [--jobs N]

The models are chains of four subsystems. Both ways must give the same verdicts and bounds.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from netcert import families, formats


def netcert(*arguments: object) -> list[dict]:
    command = [sys.executable, "-m", "netcert", *map(str, arguments), "--json"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--models", type=int, default=200)
    parser.add_argument("--analysis", default="hinf")
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    jobs = ["--jobs", asked.jobs] if asked.jobs else []
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}.yaml") for seed in range(asked.models)]
        for seed, path in enumerate(paths):
            formats.save(families.generate("chain", n=4, states=3, seed=seed), path)
        netcert(asked.analysis, paths[0])  # so that neither way pays for compilation
        started = time.perf_counter()
        rows = netcert(
            "batch", *paths, "--analysis", asked.analysis, "-o", f"{folder}/rows.csv", *jobs
        )
        batch = time.perf_counter() - started
        results = {str(path): netcert(asked.analysis, path)[0] for path in paths}
        commands = time.perf_counter() - started - batch
    assert len(rows) == len(paths)
    for row in rows:
        alone = results[row["file"]]
        assert row["verdict"] == alone["verdict"], row["file"]
        assert math.isclose(row["upper"] or 0, alone["upper"] or 0, rel_tol=1e-6), row["file"]
    print(f"{asked.models} models, {asked.analysis}")
    print(
        f"one batch {batch:.1f} s, one command each {commands:.1f} s: {commands / batch:.1f} times"
    )


if __name__ == "__main__":
    main()
