"""Ways to run the command line: in this process, which is quick, or as a real one."""

import contextlib
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from netcert.cli import run
from netcert.report.terminal import console

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "sample_systems"
TANKS, ROOMS, UNSTABLE = (SAMPLES / f"{name}.yaml" for name in ("tanks", "rooms", "unstable"))
COMMAND = [sys.executable, "-m", "netcert"]
_TERMINAL_SETTINGS = ("FORCE_COLOR", "NO_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE", "COLUMNS")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def headline(self):
        return self.out.splitlines()[0]

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


def netcert(*arguments):
    out, err = io.StringIO(), io.StringIO()
    console.cache_clear()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run([str(each) for each in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def environment(**changes):
    return {
        key: each for key, each in os.environ.items() if key not in _TERMINAL_SETTINGS
    } | changes


def process(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, input=None, **variables):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=input,
        stdout=stdout,
        stderr=stderr,
        env=environment(**variables),
        timeout=300,
    )
