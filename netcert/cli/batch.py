"""`netcert batch`."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from netcert.cli.options import ANALYSIS, FILE, analysis_options, model_options
from netcert.errors import InputError
from netcert.options import ANALYSES, Options


def _analyses(context: click.Context, parameter: click.Parameter, lists: Any) -> list[str]:
    names = ",".join(lists).split(",")
    return list(dict.fromkeys(ANALYSIS.convert(name.strip(), parameter, context) for name in names))


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option(
    "--analysis",
    "analyses",
    metavar="NAME[,NAME]",
    multiple=True,
    default=["stability"],
    callback=_analyses,
    help="Any of stability, h2 and hinf. Default: stability.",
)
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Save the rows: .csv or .jsonl.")
@click.option("--resume", is_flag=True, help="Keep saved rows with the same model and options.")
@click.option("--certificates", type=FILE, metavar="DIR", help="Save every proof in this folder.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Local processes. Default: one a core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the analyses on this Dask cluster.")
@analysis_options(*ANALYSES)
@model_options
@click.option("--json", is_flag=True, help="Print each row as one line of JSON, and no summary.")
def batch(
    paths: tuple[str, ...],
    analyses: list[Any],
    output: str | None,
    resume: bool,
    certificates: str | None,
    jobs: int | None,
    scheduler: str | None,
    options: Options,
    config: str | None,
    json: bool,
    **reading: Any,
) -> int:
    """Analyse many models, one row each.

    A bad file, a time-out or a dead worker costs only its own row. The exit status is the highest
    among the rows.
    """
    from netcert import files
    from netcert.batch.cluster import Cluster
    from netcert.batch.jobs import jobs_for
    from netcert.batch.journal import open_journal
    from netcert.batch.run import Machine, Site, run, share_cores
    from netcert.report.batch import show_summary
    from netcert.report.batch_progress import progress_bar
    from netcert.report.progress import progress
    from netcert.report.text import as_json

    options.require_applicable(*analyses)
    if resume and output is None:
        raise InputError("--resume needs the rows so far; name their file with -o")
    if output is not None and Path(output).exists() and not any(map(os.path.exists, paths)):
        raise InputError(
            f"none of the files exists, so {output} is left alone. Is this the right folder?"
        )
    if output is not None:
        files.require_writable(output, [*paths, *filter(None, [config])])
    folder = None if certificates is None else _folder(certificates)
    wanted = jobs_for(paths, analyses, options, certificates=folder, **reading)
    rows, kept = {}, 0
    with progress(status_line=False), ExitStack() as stack:
        machine = stack.enter_context(Machine(*share_cores(len(wanted), jobs, options.threads)))
        site: Site = machine
        if scheduler is not None:
            site = stack.enter_context(Cluster(scheduler, options.threads or 1))
        journal = None if output is None else stack.enter_context(open_journal(Path(output)))
        saved = dict(journal.rows) if journal and resume else {}
        advance = stack.enter_context(progress_bar(len(wanted), hidden=json))
        for job, row, is_new in run(wanted, saved, machine, site):
            if journal and is_new:
                journal.add(row)
            if json:
                click.echo(as_json(row))
            rows[job.key] = row
            kept += not is_new
            advance(row["file"])
    if not json:
        others = len(journal.rows) - len(rows) if journal else 0
        show_summary([rows[job.key] for job in wanted], output, kept, others)
    return max(row["status"] for row in rows.values())


def _folder(name: str) -> Path:
    from netcert import files

    try:
        Path(name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{name}: cannot make this folder: {error.strerror}") from error
    files.require_writable(Path(name, "certificate.npz"))
    return Path(name)
