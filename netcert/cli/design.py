"""`netcert design`."""

import io
import logging
import os
import time
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from netcert.cli.analyses import output_options, save_evidence, with_reading
from netcert.cli.files import about_model, read_model, require_no_model, require_outputs
from netcert.cli.options import (
    ANALYSIS,
    FILE,
    config_option,
    model_argument,
    model_options,
    offering,
    one_style,
)
from netcert.options import Options
from netcert.report.text import as_json
from netcert.result import Analysis

if TYPE_CHECKING:
    from netcert.synthesis.outcome import Design

_OPTIONS = ("decay", "gap", "ignore_feedthrough", "solver", "time_limit", "threads")

log = logging.getLogger(__name__)


@click.command(
    epilog="Exit status: 0 certified, 1 a mode is out of the actuators' reach, 2 bad input, "
    "3 undecided."
)
@model_argument
@click.option(
    "--objective",
    type=ANALYSIS,
    default="stability",
    help="What u = K x is to achieve. Default: stability.",
)
@click.option(
    "--pattern",
    default="local",
    metavar="PATTERN",
    shell_complete=offering("local", "neighbors", "full"),
    help="Whose states an actuator may read: local, neighbors[:K] or full. Default: local.",
)
@click.option(
    "--controls",
    multiple=True,
    metavar="LIST",
    help="The inputs that are actuators; the rest are disturbances. Default: each is both.",
)
@click.option(
    "--effort",
    type=float,
    default=1.0,
    metavar="R",
    help="Extend the outputs by sqrt(R) u. Default: 1.",
)
@click.option(
    "--decay", type=float, metavar="RATE", help="Make every mode decay faster than exp(-RATE t)."
)
@click.option(
    "--gap", type=float, metavar="G", help="Bracket the loop's norm this closely. Default: 0.01."
)
@click.option(
    "--ignore-feedthrough", is_flag=True, help="Take D as zero in a continuous-time H2 norm."
)
@click.option("--solver", default="auto", metavar="NAME", help="For the LMI of K. Default: auto.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For the search and the proof.")
@click.option("--threads", type=int, metavar="N", help="Most threads to use.")
@config_option
@model_options
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Save the closed loop, as a model.")
@click.option("--gain", type=FILE, metavar="K.npz", help="Save K: NPZ, CSV or MAT.")
@output_options
def design(
    *,
    file: str,
    objective: Analysis,
    pattern: str,
    controls: tuple[str, ...],
    effort: float,
    config: str | None,
    output: str | None,
    gain: str | None,
    certificate: str | None,
    plot: str | None,
    json: bool,
    quiet: bool,
    verbose: bool,
    **reading: Any,
) -> int:
    """Find a structured state feedback, and certify its closed loop.

    FILE is a model: sys.yaml by default, or - for standard input.
    """
    from netcert.report.progress import progress

    json, quiet = one_style(json, quiet)
    options = Options(**{key: reading.pop(key) for key in _OPTIONS})
    with progress(verbose, status_line=not quiet):
        from netcert.formats import require_savable
        from netcert.formats.gain import holds_gain, require_gain_format
        from netcert.report.design import design_in_a_word, show_design
        from netcert.solvers import require_installed
        from netcert.synthesis.driver import synthesise
        from netcert.synthesis.request import Request

        request = Request(objective, pattern, controls or None, effort, options)
        paths = [output, gain, certificate]
        require_outputs(paths, file, reading["map"], plot=plot, config=config, is_model=True)
        for path in filter(None, (certificate, plot)):
            require_no_model(path)
        if output:
            require_savable(output)
        if gain:
            require_gain_format(gain)
        if options.solver != "auto":
            require_installed(options.solver)
        started = time.perf_counter()
        system = read_model(file, reading)
        seconds = time.perf_counter() - started
        if gain and os.path.isfile(gain) and not holds_gain(gain, system.states, system.inputs):
            require_no_model(gain)
        with about_model(file), redirect_stdout(io.StringIO()):
            found = with_reading(synthesise(system, request), seconds)
    if json:
        print(as_json(found.to_dict()), flush=True)
    elif quiet:
        print(design_in_a_word(found, options), flush=True)
    else:
        show_design(found, options, pattern)
    with progress(verbose, status_line=not quiet):
        _save(found, output, gain, certificate, plot)
    return found.status


def _save(
    found: "Design", output: str | None, gain: str | None, certificate: str | None, plot: str | None
) -> None:
    from netcert.formats import save
    from netcert.formats.gain import save_gain

    if found.closed_loop is None or found.gain is None:
        for path in filter(None, (output, gain, certificate, plot)):
            log.warning("there is no design, so %s was not written", path)
        return
    if output:
        log.info("writing %s", output)
        save(found.closed_loop, output)
    elif certificate:
        log.warning("the certificate is about the closed loop, so to verify it, save that with -o")
    if gain:
        save_gain(found.gain, gain)
    save_evidence(found.closed_loop, found, certificate, plot)
