"""What a file may ask for. Each limit is checked before the memory is taken."""

import math
from collections.abc import Sequence

from netcert.errors import InputError
from netcert.formats.messages import dimensions

FORMAT_VERSION = 1

MAX_NESTING = 32
MAX_ALIASED_VALUES = 50_000_000
MAX_ALIASED_SETTINGS = 100_000
MAX_SIDE = 20_000_000
MAX_BYTES = 2_000_000_000
MAX_ENTRIES = MAX_BYTES // 8


def require_version(version: float) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version:g}, but this netcert reads up to version "
            f"{FORMAT_VERSION}; upgrade netcert"
        )
    if version != FORMAT_VERSION:
        raise InputError(f"there is no format version {version:g}; the first is 1")


def require_shape(shape: Sequence[int], name: str) -> None:
    if not all(0 <= side <= MAX_SIDE for side in shape):
        raise InputError(
            f"{name} is declared as {dimensions(shape)}, but the limit is "
            f"{MAX_SIDE:,} rows or columns"
        )


def require_entries(shape: Sequence[int], name: str) -> None:
    """Limit an array of which every entry is stored."""
    if not all(0 <= count <= MAX_ENTRIES for count in (*shape, math.prod(shape))):
        raise InputError(
            f"{name} is declared with {dimensions(shape)} entries, but the limit is "
            f"{MAX_ENTRIES:,}; store a large matrix as sparse"
        )


def require_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} takes {size:,} bytes, but the limit is {MAX_BYTES:,}")
