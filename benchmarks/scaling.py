"""Whole commands that solve the block LMI, as the network grows: wall time and peak memory.

    python benchmarks/scaling.py [--sizes 1000 10000] [--family chain] [--analysis hinf] [--seeds 0]

Other arguments go to `netcert generate`, such as --signed or --states 7.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

NETCERT = [sys.executable, "-m", "netcert"]


def run(*arguments):
    """The JSON result of a command, its seconds, and its peak memory in bytes."""
    started = time.perf_counter()
    with subprocess.Popen([*NETCERT, *arguments, "--json"], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), time.perf_counter() - started, 1024 * usage.ru_maxrss


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--sizes", nargs="+", default=["1000", "10000"])
    parser.add_argument("--family", nargs="+", default=["chain"])
    parser.add_argument("--analysis", nargs="+", default=["hinf"])
    parser.add_argument("--seeds", nargs="+", default=["0"])
    parser.add_argument("--solver", default="ipm")
    given, parameters = parser.parse_known_args()
    how = ["--lyapunov", "block", "--solver", given.solver]
    with tempfile.TemporaryDirectory() as folder:
        model = str(Path(folder) / "model.npz")
        for seed, family, size in product(given.seeds, given.family, given.sizes):
            generate = ["generate", family, "-n", size, "--seed", seed, *parameters, "-o", model]
            subprocess.run([*NETCERT, *generate], check=True, capture_output=True)
            for analysis in given.analysis:
                result, seconds, peak = run(analysis, model, *how)
                stages = ", ".join(f"{key} {value:.1f}" for key, value in result["timings"].items())
                print(
                    f"{family} n={size} seed={seed} {analysis}: "
                    f"{seconds:.1f} s, {peak / 1e9:.2f} GB, "
                    f"{result['verdict']} [{result['lower']}, {result['upper']}], "
                    f"{result['iterations']} iterations\n    {stages}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
