"""The library's log on stderr: stages on a status line, warnings always, iterations on request."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from netcert.report.terminal import console
from netcert.report.text import plain

REFRESHES_PER_SECOND = 8
SECONDS_BEFORE_STATUS = 0.3  # so that a quick command does not flicker


class _Progress(logging.Handler):
    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.verbose = verbose
        self.stage = ""
        self.started = time.monotonic()
        self.spinner = Spinner(
            "dots" if console(True).encoding == "utf-8" else "line", style="cyan"
        )

    def emit(self, record: logging.LogRecord) -> None:
        message = plain(record.getMessage())
        if record.levelno >= logging.WARNING:
            console(True).print(Text.assemble(("note: ", "bold yellow"), message), soft_wrap=True)
        elif self.verbose:
            style = "dim" if record.levelno < logging.INFO else ""
            console(True).print(Text(message, style), soft_wrap=True)
        if record.levelno == logging.INFO:
            self.stage = message

    def status_line(self) -> Text:
        elapsed = time.monotonic() - self.started
        if elapsed < SECONDS_BEFORE_STATUS:
            return Text()
        frame = self.spinner.render(elapsed)
        assert isinstance(frame, Text)
        clock = (f" {elapsed:.0f} s ", "dim")
        return Text.assemble(frame, clock, self.stage, no_wrap=True, overflow="crop")


@contextmanager
def progress(verbose: bool = False, status_line: bool = True) -> Iterator[None]:
    """Show the log while the block runs. The status line needs a terminal, and leaves no trace."""
    handler = _Progress(verbose)
    logger = logging.getLogger("netcert")
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    live = Live(
        console=console(True),
        get_renderable=handler.status_line,
        refresh_per_second=REFRESHES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
    )
    is_watched = console(True).file.isatty() and console(True).is_interactive
    try:
        with live if status_line and is_watched else nullcontext():
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
