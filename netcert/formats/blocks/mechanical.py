"""M q'' + damping q' + K q = B w, y = C q + Cv q' + D w, in first order with M inside E."""

from collections.abc import Mapping
from typing import Any

from netcert.errors import InputError
from netcert.formats.blocks.block import Block, identity, joined, zeros
from netcert.formats.messages import dimensions
from netcert.formats.network import checked_block, fitted


def realised(matrices: Mapping[str, Any]) -> Block:
    given = {key: checked_block(value, key) for key, value in matrices.items()}
    for key in ("M", "K"):
        if key not in given:
            raise InputError(f"{key} is missing; a second-order model needs M and K")
    M = fitted("M", given["M"], None, None, "")
    n, reason = M.shape[0], f"M is {dimensions(M.shape)}"
    if M.shape[1] != n:
        raise InputError(f"{reason}, but it must be square")

    def part(key: str, rows: int | None, columns: int | None, reason: str) -> Any:
        if key not in given:
            return zeros(rows or 0, columns or 0)
        return fitted(key, given[key], rows, columns, reason)

    K, damping = part("K", n, n, reason), part("damping", n, n, reason)
    B = part("B", n, None, reason)
    lead = "C" if "C" in given else "Cv"
    p, m = part(lead, None, n, f"{reason}; C reads positions, and Cv speeds").shape[0], B.shape[1]
    C, Cv = (part(key, p, n, f"{lead} is {p}x{n}") for key in ("C", "Cv"))
    whole = {
        "A": joined([[None, identity(n)], [-K, -damping]]),
        "B": joined([[zeros(n, m)], [B]]),
        "C": joined([[C, Cv]]),
        "D": part("D", p, m, f"{lead} and B make it {p}x{m}"),
        "E": joined([[identity(n), None], [None, M]]),
    }
    return Block.of(whole, (2 * n, m, p))
