"""The command line: thin commands over the library, and one exit status for every ending."""

import sys
from collections.abc import Sequence
from typing import NoReturn

from netcert.cli.interrupts import watch_for_interrupt
from netcert.cli.statuses import FAULT, explain
from netcert.cli.streams import guard_streams


def main() -> NoReturn:
    guard_streams()
    watch_for_interrupt()
    sys.exit(run())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command. No exception gets out: Python would exit with 1, which means "refuted"."""
    try:
        try:
            from netcert.cli.commands import netcert

            status = netcert.main(arguments, prog_name="netcert", standalone_mode=False)
            sys.stdout.flush()
            return status or 0
        except BaseException as error:
            return explain(error)
    except Exception as error:
        print(f"error: netcert is not installed properly: {error!r}", file=sys.stderr)
        return FAULT
