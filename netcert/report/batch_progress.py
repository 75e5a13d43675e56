"""A bar on stderr for a known number of runs. It needs a terminal, and leaves no trace."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from netcert.report.terminal import console
from netcert.report.text import plain

BAR_WIDTH = 24


@contextmanager
def progress_bar(total: int, hidden: bool = False) -> Iterator[Callable[[str], None]]:
    """Give a function that counts one run and shows its name."""
    name = Column(no_wrap=True, overflow="crop", ratio=1)
    bar = Progress(
        BarColumn(BAR_WIDTH),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False, table_column=name),
        console=console(True),
        expand=True,
        transient=True,
        redirect_stdout=False,
        disable=hidden or not (console(True).file.isatty() and console(True).is_interactive),
    )
    task = bar.add_task("", total=total)
    with bar:
        yield lambda text: bar.update(task, advance=1, description=plain(text))
