"""The errors that are the user's to mend. Any other exception is a fault of netcert."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A model, file or option that cannot be used. The message gives the place and the cause."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Run: pip install "netcert[{extra}]"'
        ) from error
