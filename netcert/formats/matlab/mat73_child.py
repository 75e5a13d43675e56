"""The child process of `mat73`: an order as JSON on stdin, an NPZ of raw arrays on stdout.

It is run as a script, so that it starts without importing the rest of netcert.
"""

import contextlib
import io
import json
import sys
from collections.abc import Iterator
from functools import reduce
from typing import Any

import h5py
import numpy as np

SMALL_BYTES = 8_000_000  # variables up to this size are sent with the listing,
SMALL_TOTAL_BYTES = 64_000_000  # and this much of them in all
SMALL_NODES = 500  # values in one run of the subsystem block

NUMERIC = {"double", "single", "logical"} | {
    f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)
}
KINDS = {
    "char": "text",
    "cell": "a cell array",
    "struct": "a struct array",
    "function_handle": "a function handle",
}


def main() -> None:
    order = json.load(sys.stdin)
    _limit_memory(4 * order["bytes"])
    arrays: dict[str, Any] = {}
    tasks = {"listing": _listing, "contents": _contents, "subsystem": _subsystem}
    with h5py.File(order["path"], "r", locking=False) as file:
        listing = tasks[order["task"]](file, order, arrays)
    reply = io.BytesIO()
    np.savez(reply, listing=json.dumps(listing), **arrays)
    sys.stdout.buffer.write(reply.getbuffer())


def _listing(file: Any, order: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """Each variable, with the arrays of the wanted one or else of all the small ones."""
    listing: dict[str, Any] = {}
    room = SMALL_TOTAL_BYTES
    for number, (name, node) in enumerate(_leaves(file, "", order["nesting"], set())):
        if (label := _class_of(node)) not in NUMERIC:
            listing[name] = {"kind": KINDS[label]} if label in KINDS else {"class": label}
            continue
        listing[name] = _described(node, number)
        size = listing[name]["bytes"]
        if name == order["wanted"] or (not order["wanted"] and size <= min(SMALL_BYTES, room)):
            arrays |= _arrays(node, number)
            room -= size
    return listing


def _described(node: Any, number: int) -> dict[str, Any]:
    parts = _datasets(node)
    return {
        "number": number,
        "bytes": sum(part.nbytes for part in parts.values()),
        "shapes": {key: list(part.shape) for key, part in parts.items()},
        "rows": _integer(node, "MATLAB_sparse") if isinstance(node, h5py.Group) else None,
        "is_empty": bool(_integer(node, "MATLAB_empty")),
        "is_text": _class_of(node) == "char",
    }


def _arrays(node: Any, number: int) -> dict[str, np.ndarray]:
    return {f"{number}_{key}": _read(part) for key, part in _datasets(node).items()}


class _Full(Exception):
    """A value holds more than there is room for."""


class _Walk:
    """Describes values with all that they contain, and gathers their arrays."""

    def __init__(self, order: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.order, self.arrays, self.nodes, self.bytes = order, arrays, 0, 0

    def whole(self, node: Any) -> dict[str, Any]:
        try:
            return self._contents(node, 0)
        except _Full:
            return {"too_large": True}

    def _contents(self, node: Any, depth: int) -> dict[str, Any]:
        self.nodes += 1
        if self.nodes > self.order["cells"]:
            raise _Full
        if node is None or depth > self.order["nesting"] or _class_of(node) == "function_handle":
            return {}
        if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
            return {"fields": {key: self._contents(_member(node, key), depth + 1) for key in node}}
        if isinstance(node, h5py.Dataset) and node.dtype.kind == "O":
            cells = [self._contents(node.file[to], depth + 1) for to in _cells(node, self.order)]
            return {"cells": cells, "shape": node.shape[::-1]}
        entry = _described(node, self.nodes)
        self.bytes += entry["bytes"]
        if self.bytes > self.order["room"]:
            raise _Full
        self.arrays.update(_arrays(node, self.nodes))
        return entry


def _contents(file: Any, order: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    return _Walk(order, arrays).whole(reduce(_member, order["wanted"].split("."), file))


def _subsystem(file: Any, order: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """The wanted cell of the subsystem block, and some of those that follow it."""
    references = _cells(reduce(_member, ("#subsystem#", "MCOS"), file), order)
    walk = _Walk(order, arrays)
    run: list[dict[str, Any]] = []
    for reference in references[order["wanted"] :]:
        run.append(walk.whole(file[reference]))
        if walk.nodes > SMALL_NODES or walk.bytes > min(SMALL_BYTES, order["room"]):
            break
    if len(run) > 1 and "too_large" in run[-1]:  # it may fit on its own
        run.pop()
    return {"run": run, "count": len(references)}


def _member(group: Any, key: str) -> Any:
    """Links to other places are not followed."""
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def _cells(node: Any, order: dict[str, Any]) -> np.ndarray:
    if node.external or node.is_virtual or node.size > order["cells"]:
        raise ValueError("MATLAB writes no such cell array")
    return node[()].ravel()


def _limit_memory(size: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def _leaves(group: Any, prefix: str, depth: int, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Each variable, and each field of a struct."""
    if depth < 0 or group.id in seen:
        raise ValueError("the structs nest without end")
    seen.add(group.id)
    for name in group:
        if name.startswith("#") or (node := _member(group, name)) is None:
            continue
        if isinstance(node, h5py.Group) and _class_of(node) == "struct":
            yield from _leaves(node, f"{prefix}{name}.", depth - 1, seen)
        else:
            yield prefix + name, node


def _class_of(node: Any) -> str:
    label = node.attrs.get("MATLAB_class", b"struct")  # the fields of a struct array have none
    return label.decode("latin-1") if isinstance(label, bytes) else str(label)


def _integer(node: Any, attribute: str) -> int:
    return int(np.asarray(node.attrs.get(attribute, 0)).item())


def _datasets(node: Any) -> dict[str, Any]:
    if isinstance(node, h5py.Dataset):
        return {"data": node}
    parts = {key: _member(node, key) for key in ("data", "ir")}
    return {"jc": node["jc"]} | {key: part for key, part in parts.items() if part is not None}


def _read(dataset: Any) -> np.ndarray:
    fields = [dataset.dtype[name] for name in dataset.dtype.names or ()] or [dataset.dtype]
    if dataset.external or dataset.is_virtual or any(each.kind not in "biuf" for each in fields):
        raise ValueError("MATLAB writes no such dataset")
    return np.asarray(dataset[()])


if __name__ == "__main__":
    main()
