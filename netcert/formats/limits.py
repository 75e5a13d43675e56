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
MAX_CELLS = 1_000_000
MAX_COEFFICIENTS = 100_000
MAX_BYTES = 2_000_000_000
MAX_ENTRIES = MAX_BYTES // 8

# A short file must not stand for a model that takes minutes and gigabytes. Past these sizes, what
# it stands for has to be in proportion to what it holds. Plain matrices and format 1 are exempt,
# since the files that open with one release must open with the next.
MAX_EMPTY_SIDE = 100_000
MAX_EXPANSION = 100
MAX_FREELY_ALIASED = 2_000_000
MAX_FREELY_UNPACKED = 10_000_000


def in_proportion(free: int, size: int) -> int:
    """How much a file of this size may stand for."""
    return max(free, MAX_EXPANSION * size)


def require_version(version: float, newest: int = FORMAT_VERSION) -> None:
    if version > newest:
        raise InputError(
            f"the file has format version {version:g}, but this netcert reads up to version "
            f"{newest}; upgrade netcert"
        )
    if version not in range(1, newest + 1):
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


def require_cells(shape: Sequence[int]) -> None:
    if not all(0 <= count <= MAX_CELLS for count in (*shape, math.prod(shape))):
        raise InputError(
            f"a cell array is {dimensions(shape)}, but the limit is {MAX_CELLS:,} cells"
        )


def require_coefficients(count: int) -> None:
    if count > MAX_COEFFICIENTS:
        raise InputError(
            f"the transfer function has more than {MAX_COEFFICIENTS:,} coefficients or roots; "
            "save it as a state-space model"
        )


def require_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} takes {size:,} bytes, but the limit is {MAX_BYTES:,}")
