"""Standard streams that cannot change the exit status by accident.

Python, Click and Rich each exit with 1 or 120 when a pipe closes early, and 1 would read as
"refuted". Here the unread output is dropped, and the command ends with its own status.
"""

import errno
import io
import os
import sys
from typing import Any, TextIO

from netcert.errors import InputError

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it
_STDOUT = 1


class _Outlet(io.FileIO):
    is_lost = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.is_lost else super().write(data)
        except OSError as error:
            self.is_lost = True
            if error.errno in _READER_LEFT or self.fileno() != _STDOUT:
                return len(data)
            raise InputError(f"standard output cannot be written: {error.strerror}") from error


def guard_streams() -> None:
    sys.stdout, sys.stderr = _guarded(sys.stdout), _guarded(sys.stderr)


def _guarded(stream: TextIO | None) -> TextIO:
    """Also spell out what the stream's encoding lacks, rather than fail on it."""
    if stream is None:
        return open(os.devnull, "w", encoding="utf-8")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty():
        stream.reconfigure(errors="backslashreplace")
        return stream
    outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(outlet, stream.encoding, "backslashreplace", line_buffering=True)
