"""--config: a YAML file whose values become the defaults of a command, so that flags win."""

import logging
from dataclasses import fields
from functools import partial
from typing import Any

import click

from netcert.cli.presets import ANALYSIS_PRESETS, config_file
from netcert.errors import InputError
from netcert.options import Options

# Keys for the three analyses. Another command skips those that it lacks, so presets can be shared.
_ANALYSIS_KEYS = frozenset(each.name for each in fields(Options))
_OTHER_KEYS = frozenset({"certificate", "plot", "json", "quiet", "verbose", "dt", "map"})
_LIST_KEYS = ("set", "inputs", "outputs", "controls")

log = logging.getLogger(__name__)


def apply_config(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is None or context.resilient_parsing:
        return path
    from netcert.formats.yaml.settings import read_settings
    from netcert.report.progress import progress

    path = config_file(path, ANALYSIS_PRESETS)
    offered = {
        each.name: each
        for each in context.command.params
        if isinstance(each, click.Option) and each.name and not each.hidden and not each.is_eager
    }
    defaults = {}
    with progress(status_line=False):
        settings = read_settings(path, sorted({*_ANALYSIS_KEYS, *_OTHER_KEYS, *offered}))
        for key, value in settings.items():
            place = settings.place(key)
            if value is None:
                raise InputError(f"{place}: {key} has no value")
            if key in offered:
                defaults[key] = settings.checked(key, partial(_checked, context, offered[key]))
            elif key != "gap" and value is not False:  # leaving these out changes no answer
                log.warning("%s: %s does not apply to %s", place, key, context.command.name)
    context.default_map = defaults
    return path


def _checked(context: click.Context, option: click.Option, value: Any) -> Any:
    """Check a value now, while its line is known."""
    key = str(option.name)
    if key in _ANALYSIS_KEYS:
        return getattr(Options(**{key: value}), key)
    if key in _LIST_KEYS:
        items = value if isinstance(value, list) else [value]
        if not items or any(each is None or isinstance(each, bool | list) for each in items):
            raise InputError(f"{key} takes a text or a list of them; quote a name such as 'on'")
        typed = (each.as_typed() if hasattr(each, "as_typed") else each for each in items)
        return [_converted(context, option, each) for each in typed]
    if option.is_flag != isinstance(value, bool):
        raise InputError(f"{key} {'must' if option.is_flag else 'cannot'} be true or false")
    if isinstance(value, list | dict) and key != "map":
        raise InputError(f"{key} takes a single value")
    return _converted(context, option, value)


def _converted(context: click.Context, option: click.Option, value: Any) -> Any:
    try:
        return option.type.convert(value if isinstance(value, dict) else str(value), None, context)
    except click.BadParameter as error:
        raise InputError(f"{option.name}: {error.message}") from None
