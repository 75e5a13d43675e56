"""Output files that appear whole or not at all, and never in place of an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from netcert.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write to a file beside `path`, which takes its place only if the block runs to its end."""
    with _writing(path):
        if _is_stream(path):
            with open(path, "wb") as file:
                yield file
            return
        with _draft_of(path) as (draft, target):
            with open(draft, "xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())  # a full disk may show only here
            os.replace(draft, target)


def require_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Find out now, before any long work, whether `replacing(path)` would fail or eat an input."""
    with _writing(path):
        if _is_stream(path):
            return
        for source in inputs:
            if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
                raise InputError(f"{path}: this is an input file; choose another output name")
        with _draft_of(path) as (draft, _):
            draft.touch(exist_ok=False)


def _is_stream(path: PathLike) -> bool:
    """Whether this is a pipe or a device, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A free name in the folder of the file that `path` leads to, and that file."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path}: this is a folder; give a file name")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot write, because its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot write, because the file is read-only")
    draft = target.with_name(f".netcert-{secrets.token_hex(8)}.part")
    try:
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
