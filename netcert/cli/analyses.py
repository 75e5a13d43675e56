"""`netcert stability`, `netcert h2` and `netcert hinf`."""

import io
import logging
import time
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click

from netcert.cli.files import about_model, read_model, require_outputs
from netcert.cli.options import (
    FILE,
    analysis_options,
    json_option,
    model_argument,
    model_options,
    one_style,
    plot_option,
    stacked,
)
from netcert.cli.statuses import INTERRUPTED
from netcert.options import Options
from netcert.report.text import as_json
from netcert.result import Analysis, Result

if TYPE_CHECKING:
    from netcert.model import System

Answer = TypeVar("Answer", bound=Result)

log = logging.getLogger(__name__)

output_options = stacked(
    click.option("--certificate", type=FILE, metavar="OUT.npz", help="Save the proof."),
    plot_option,
    json_option,
    click.option("-q", "--quiet", is_flag=True, help="Print only the verdict or the bound."),
    click.option("-v", "--verbose", is_flag=True, help="Log each step and iteration."),
)


def _analysis_command(analysis: Analysis, summary: str, statuses: str) -> click.Command:
    @click.command(
        analysis,
        help=f"{summary}\n\nFILE is a model: sys.yaml by default, or - for standard input.",
        epilog=f"Exit status: {statuses}, 2 bad input, 3 undecided.",
    )
    @model_argument
    @analysis_options(analysis)
    @model_options
    @output_options
    def command(**given: Any) -> int:
        return _answer(analysis, **given)

    return command


_NORM_STATUSES = "0 bounded (by --max, if given), 1 infinite or above --max"
stability = _analysis_command("stability", "Prove a model stable or unstable.", "0 stable, 1 not")
h2 = _analysis_command("h2", "Bound the H2 norm from both sides.", _NORM_STATUSES)
hinf = _analysis_command("hinf", "Bound the H-infinity norm from both sides.", _NORM_STATUSES)


def _answer(
    analysis: Analysis,
    *,
    file: str,
    options: Options,
    config: str | None,
    certificate: str | None,
    plot: str | None,
    json: bool,
    quiet: bool,
    verbose: bool,
    **reading: Any,
) -> int:
    from netcert.report.progress import progress

    json, quiet = one_style(json, quiet)
    with progress(verbose, status_line=not quiet):
        require_outputs([certificate], file, reading["map"], plot=plot, config=config)
        from netcert.analysis import analyse
        from netcert.cli.parameters import with_file_parameters
        from netcert.cli.supervision import supervised
        from netcert.formats.wiring.record import recorded, settable
        from netcert.report.word import one_word
        from netcert.solvers import require_installed

        if options.solver != "auto":
            require_installed(options.solver)  # before a long read, and no fault of the file
        started = time.perf_counter()
        with recorded(settable) as parameters:
            system = read_model(file, reading, analysis)
        seconds = time.perf_counter() - started
        # Outside solvers print even when told not to, as SCS does when it fails or is interrupted.
        with about_model(file), redirect_stdout(io.StringIO()):
            question = partial(analyse, system, analysis, options)
            found, is_interrupted = supervised(question, options.time_limit)
        if not is_interrupted:
            found = with_file_parameters(found, system, options, file, reading, parameters)
    result = found = with_reading(found, seconds)
    if is_interrupted:
        result, plot = replace(found, status=INTERRUPTED, proved=False), None
    if json:
        print(as_json(result.to_dict()), flush=True)
    elif quiet:
        print(one_word(result, options), flush=True)
    else:
        from netcert.report.result import show_result

        show_result(found, options, system)
    # The answer is printed first, so that a disk that has filled up meanwhile does not cost it.
    with progress(verbose, status_line=not quiet):
        save_evidence(system, result, certificate, plot)
    if is_interrupted:
        raise KeyboardInterrupt
    return result.status


def with_reading(result: Answer, seconds: float) -> Answer:
    timings = {"read": seconds} | {key: at for key, at in result.timings.items() if key != "read"}
    return replace(result, timings=timings | {"total": timings["total"] + seconds})


def save_evidence(
    system: "System", result: Result, certificate: str | None, plot: str | None
) -> None:
    if certificate and result.certificate is None:
        log.warning("there is no certificate, so %s was not written", certificate)
    elif certificate and result.certificate:
        log.info("saving the certificate")
        result.certificate.save(certificate)
    if plot:
        from netcert.report.plot import plot_result

        log.info("drawing")
        plot_result(system, result, plot)
