"""How commands read their model, and what they ask of their outputs before any long work."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from netcert.errors import InputError
from netcert.files import replacing, require_writable
from netcert.report.text import plain

if TYPE_CHECKING:
    from netcert.model import System

STDIN = "-"
_AT_RISK = "netcert.outputs"  # in Click's context: the outputs that a stream may yet refer to

log = logging.getLogger(__name__)


def read_model(file: str, reading: dict[str, Any], analysis: str | None = None) -> "System":
    from netcert import formats
    from netcert.formats.wiring.record import recorded, referenced

    context = click.get_current_context()
    source = context.get_parameter_source("file")
    if source is click.core.ParameterSource.DEFAULT and not os.path.exists(file):
        raise InputError(
            f"there is no {file} in this folder. Name a model file, "
            f"or make one with: netcert generate chain -o {file}"
        )
    log.info("reading %s", "standard input" if file == STDIN else file)
    load = formats.load_for_stability if analysis == "stability" else formats.load
    if _AT_RISK not in context.meta:
        return load(file, **reading)
    with recorded(referenced) as references:
        system = load(file, **reading)
    for path in context.meta[_AT_RISK]:
        require_writable(path, references.values())
    return system


@contextmanager
def about_model(file: str) -> Iterator[None]:
    """Name the file in the errors of code that sees only the matrices."""
    from netcert.formats.text import source_name

    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(file)}: {error}") from None


def require_outputs(
    outputs: Sequence[str | None],
    model: str | None = None,
    map: dict[str, str] | None = None,
    *,
    plot: str | None = None,
    config: str | None = None,
    is_model: bool = False,
) -> None:
    """Each output can be written, and would replace no input, other output or model.

    A stream can be read only once, so `read_model` finishes the check for what it refers to.
    """
    paths = [path for path in (*outputs, plot) if path is not None]
    if not paths:
        return
    if STDIN in paths or "" in paths:
        raise InputError("an output needs a file name; it cannot be empty or -")
    places = [os.path.realpath(path) for path in paths]
    if twice := [path for path, at in zip(paths, places, strict=True) if places.count(at) > 1]:
        raise InputError(f"{twice[0]}: two outputs have this name; give each its own")
    if plot:
        from netcert.report.plot import require_plottable

        require_plottable(plot)
    existing = any(os.path.exists(path) for path in paths)
    inputs = [*_sources(model, map), *([input_path(config)] if config else [])] if existing else []
    if existing and model and (model == STDIN or not os.path.isfile(model)):
        click.get_current_context().meta[_AT_RISK] = paths
    for path in paths:
        require_writable(path, inputs)
        if not is_model:
            require_no_model(path)


def require_no_model(path: str) -> None:
    """Only a model may take the place of a model."""
    if os.path.isfile(path):
        from netcert.formats import holds_model

        if holds_model(path):
            raise InputError(
                f"{path}: this file holds a model or its matrices; choose another output name"
            )


def input_path(name: str) -> str:
    """The shell may have pointed standard input at the output."""
    return "/dev/stdin" if name == STDIN else name


def _sources(model: str | None, map: dict[str, str] | None) -> Sequence[str | os.PathLike[str]]:
    from netcert.formats import source_files

    if model == STDIN:
        return [input_path(model)]
    return source_files(model, map=map) if model and os.path.exists(model) else []


def require_model_output(
    output: str, model: str | None = None, map: dict[str, str] | None = None
) -> None:
    from netcert.formats import require_savable

    require_savable(output)
    require_outputs([output], model, map, is_model=True)


def write_model(system: "System", output: str, text: str | None = None) -> str:
    """Save the model, or this text of it, and return the line that says so."""
    from netcert.analysis.explain.summary import summary_of
    from netcert.formats import save
    from netcert.report.model import sizes

    log.info("writing %s", output)
    if text is None:
        save(system, output)
    else:
        with replacing(output) as file:
            file.write(text.encode())
    return f"Wrote {plain(output)}: {sizes(summary_of(system, algebraic=0))}"


def require_lmi(system: "System", analysis: str) -> None:
    if not system.states:
        raise InputError("a static gain has no states, so it has no LMI")
    if analysis != "stability" and not (system.inputs and system.outputs):
        raise InputError(f"{analysis} needs inputs and outputs, but B or C is missing")
