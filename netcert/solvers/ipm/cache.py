"""The cache of compiled kernels. A fault in it costs a compilation, never a run or a result.

Numba's own store raises on a full disk or a damaged index, runs damaged code, and watches only the
file that defines a kernel, not those that it calls.
"""

import hashlib
import logging
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from netcert.errors import InputError
from netcert.files import replacing

_IMPORT = re.compile(r"(?m)^(?:from ([\w.]+) )?import (\([^)]*\)|.*)")

log = logging.getLogger(__name__)


class KernelCache(FunctionCache):
    """Numba chooses the folder. `abi` names whatever else the machine code depends on."""

    def __init__(self, function: Callable, abi: str) -> None:
        super().__init__(function)
        self._cache_file = _Store(Path(self.cache_path), function, abi)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load its whole compiler. Compiled code needs only the runtime."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, InputError):
            _say_unsaved(self.cache_path)


class _Store:
    """One file for each signature, opening with a digest of its content and of its sources."""

    def __init__(self, folder: Path, function: Callable, abi: str) -> None:
        self._folder, self._name = folder, f"{function.__module__}.{function.__name__}"
        self._stamp = f"{numba.__version__} {abi}".encode() + _sources(function.__module__)

    def load(self, key: tuple) -> Any:
        try:
            stored = self._path(key).read_bytes()
            content = stored[hashlib.sha256().digest_size :]
            return pickle.loads(content) if stored == self._sealed(content) else None
        except OSError:
            return None

    def save(self, key: tuple, data: Any) -> None:
        with replacing(self._path(key)) as file:
            file.write(self._sealed(dumps(data)))

    def _sealed(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).digest() + content

    def _path(self, key: tuple) -> Path:
        signature, processor, _ = key
        variant = hashlib.sha256(repr((signature, processor, sys.version)).encode()).hexdigest()
        return self._folder / f"{self._name}.{variant[:16]}.nbc"


@cache
def _sources(module: str) -> bytes:
    """A digest of a module and of all that it imports from its package, however indirectly."""
    package, texts, pending = module.partition(".")[0], {}, [module]
    while pending:
        name = pending.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if file is None or name in texts or name.partition(".")[0] != package:
            continue
        texts[name] = Path(file).read_text(encoding="utf-8")
        for parent, listed in _IMPORT.findall(texts[name]):
            words = re.findall(r"[\w.]+", listed)
            pending += [parent, *(f"{parent}.{word}" for word in words)] if parent else words
    return hashlib.sha256(repr(sorted(texts.items())).encode()).digest()


@cache
def _say_unsaved(folder: str) -> None:
    log.warning(
        "cannot save compiled code in %s, so the next run will compile again. "
        "Free some space there, or set NUMBA_CACHE_DIR to a writable folder",
        folder,
    )
