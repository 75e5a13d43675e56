"""A fault exits with 4 and Ctrl-C with 130, whatever form they take on the way out."""

import errno

import pytest

from tests.cli.running import TANKS, netcert


def wrapped_interrupt():
    error = SystemError("a compiled function returned with an exception set")
    error.__context__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ValueError("\x1b[2J"), 4, "fault in netcert"),
        (EOFError(), 4, "fault in netcert"),
        (SystemExit(1), 4, "fault in netcert"),
        (SystemExit(0), 4, "fault in netcert"),
        (OSError(errno.EPIPE, "a pipe of our own"), 4, "fault in netcert"),
        (MemoryError(), 4, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (wrapped_interrupt(), 130, "interrupted"),
    ],
    ids=repr,
)
def test_status(monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("netcert.analysis.analyse", fail)
    outcome = netcert("stability", TANKS)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err and "\x1b" not in outcome.err
