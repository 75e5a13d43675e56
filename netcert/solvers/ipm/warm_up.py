"""Load or compile every kernel by solving the smallest program there is."""

import logging
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numba.core import event

from netcert.chordal import CliqueTree
from netcert.cones import ConeProgram, Terms
from netcert.solvers.contract import Effort
from netcert.solvers.ipm.iteration import solve

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    """Numba signals a compilation only when its cache does not have the kernel."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            log.warning("compiling the interior-point engine; this takes a few seconds, once")

    def on_end(self, _: Any) -> None:
        pass


@cache
def warm_up() -> None:
    one, zero = np.ones(1), np.zeros(1, dtype=np.int32)
    vectors, terms = sp.eye_array(1, format="csr"), Terms(zero, zero, zero, zero, one)
    program = ConeProgram(CliqueTree.single(1), one, -one, vectors, np.arange(2), terms, one)
    with event.install_listener("numba:compile", _Announcer()):
        solve(program, Effort(max_iter=1, threads=1), quiet=True)
