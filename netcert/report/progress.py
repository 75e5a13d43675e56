"""The library's log on stderr: warnings always, and everything on request.

The status line shows the stage, and the latest `iteration` and `bracket` that a record carries.
rich loads only once there is something to show, so a quiet script does not wait for it.
"""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from netcert.report.text import plain

if TYPE_CHECKING:
    from rich.spinner import Spinner
    from rich.text import Text

REFRESHES_PER_SECOND = 8
SECONDS_BEFORE_STATUS = 0.3  # so that a quick command does not flicker


class _Progress(logging.Handler):
    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.verbose = verbose
        self.stage = self.iteration = self.bracket = ""
        self.started = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        message = plain(record.getMessage())
        if self.verbose or record.levelno >= logging.WARNING:
            _print(message, record.levelno)
        if hasattr(record, "iteration"):
            self.iteration = f"iteration {record.iteration}"
        elif hasattr(record, "bracket"):
            self.bracket = record.bracket
        elif record.levelno == logging.INFO:
            self.stage, self.iteration = message, ""

    def status_line(self, spinner: "Spinner") -> "Text":
        from rich.text import Text

        elapsed = time.monotonic() - self.started
        if elapsed < SECONDS_BEFORE_STATUS:
            return Text()
        frame = spinner.render(elapsed)
        assert isinstance(frame, Text)
        clock = (f" {elapsed:.0f} s ", "dim")
        bracket = (self.bracket and f"{self.bracket}  ", "cyan")
        doing = ", ".join(filter(None, (self.stage, self.iteration)))
        return Text.assemble(frame, clock, bracket, doing, no_wrap=True, overflow="crop")


@contextmanager
def progress(verbose: bool = False, status_line: bool = True) -> Iterator[None]:
    """Show the log while the block runs. The status line needs a terminal, and leaves no trace."""
    handler = _Progress(verbose)
    logger = logging.getLogger("netcert")
    level = logger.level
    live = _live(handler) if status_line and sys.stderr.isatty() else None
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if verbose or live else logging.INFO)
    try:
        with live or nullcontext():
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _print(message: str, level: int) -> None:
    from rich.text import Text

    from netcert.report.terminal import console

    if level >= logging.WARNING:
        line = Text.assemble(("note: ", "bold yellow"), message)
    else:
        line = Text(message, "dim" if level < logging.INFO else "")
    console(True).print(line, soft_wrap=True)


def _live(handler: _Progress) -> AbstractContextManager | None:
    from rich.live import Live
    from rich.spinner import Spinner

    from netcert.report.terminal import console

    if not console(True).is_interactive:
        return None
    spinner = Spinner("dots" if console(True).encoding == "utf-8" else "line", style="cyan")
    return Live(
        console=console(True),
        get_renderable=lambda: handler.status_line(spinner),
        refresh_per_second=REFRESHES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
    )
