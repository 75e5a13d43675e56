"""`netcert bench`."""

import os
from typing import Any

import click

from netcert.cli.files import input_path, require_no_model
from netcert.cli.options import FILE, plot_option
from netcert.cli.presets import BENCH_PRESETS, config_file
from netcert.errors import InputError


@click.command()
@click.argument("config", type=FILE)
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Save the runs: .csv or .json.")
@plot_option
@click.option("--json", is_flag=True, help="Print the runs as one JSON list, and no tables.")
def bench(config: str, output: str | None, plot: str | None, json: bool) -> None:
    """Compare methods on seeded models, side by side.

    CONFIG is a YAML file that names the models and the methods, or a preset: paper or peers. Each
    run has a process of its own, with limits on time and memory.
    """
    from netcert import files
    from netcert.bench.config import read_config
    from netcert.bench.run import run
    from netcert.report.batch_progress import progress_bar
    from netcert.report.bench import show_experiment
    from netcert.report.plot import plot_timings, require_plottable
    from netcert.report.progress import progress
    from netcert.report.text import as_json

    config = config_file(config, BENCH_PRESETS)
    if output is not None and _suffix(output) not in (".csv", ".json"):
        raise InputError(f"{output}: the name of the output must end in .csv or .json")
    if plot is not None:
        require_plottable(plot)
    experiments = read_config(config)
    inputs = [file for experiment in experiments for file in experiment.files]
    for path in filter(None, (output, plot)):
        files.require_writable(path, [input_path(config), *inputs])
        require_no_model(path)
    rows = []
    for index, experiment in enumerate(experiments):
        with progress(status_line=False), progress_bar(experiment.runs) as advance:
            for row in run(experiment):
                rows.append(row)
                advance(f"{experiment.title}: {row['method']} on {row['subsystems']} subsystems")
        # After each experiment, so that an interrupted benchmark keeps those that it finished.
        if output is not None:
            _save(rows, output)
        if not json:
            click.echo("\n" if index else "", nl=False)
            show_experiment(rows[-experiment.runs :])
    if json:
        click.echo(as_json(rows))
    if plot is not None:
        plot_timings(rows, plot)


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _save(rows: list[dict[str, Any]], path: str) -> None:
    from netcert import files
    from netcert.batch.rows import csv_line
    from netcert.report.bench_series import assignments
    from netcert.report.text import as_json

    lines = [as_json(rows)]
    if _suffix(path) == ".csv":
        flat = [row | {"parameters": assignments(row["parameters"])} for row in rows]
        lines = [csv_line(flat[0]), *(csv_line(row.values()) for row in flat)]
    with files.replacing(path) as file:
        file.writelines(f"{line}\n".encode() for line in lines)
