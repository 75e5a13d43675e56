"""What a certificate asserts, and the matrices offered as its proof."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from netcert.model import Sparse

Kind = Literal["stable", "unstable", "h2", "hinf"]


@dataclass(frozen=True, eq=False)
class Claim:
    """An unchecked claim. Its fields are the keys of the certificate file."""

    claim: Kind
    P: Sparse | None = None
    upper: float | None = None
    rate: float = 0.0
    x: np.ndarray | None = None
    lower: float | None = None
    Q: Sparse | None = None
    form: Literal["mass"] | None = None
    ignore_feedthrough: bool = False
