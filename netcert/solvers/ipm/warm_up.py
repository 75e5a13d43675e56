"""Load or compile every kernel by solving the smallest program there is."""

from functools import cache

import numpy as np
import scipy.sparse as sp

from netcert.chordal import CliqueTree
from netcert.cones import ConeProgram, Terms
from netcert.solvers.contract import Effort
from netcert.solvers.ipm.iteration import solve


@cache
def warm_up() -> None:
    one, zero = np.ones(1), np.zeros(1, dtype=np.int32)
    vectors, terms = sp.eye_array(1, format="csr"), Terms(zero, zero, zero, zero, one)
    program = ConeProgram(CliqueTree.single(1), one, -one, vectors, np.arange(2), terms, one)
    solve(program, Effort(max_iter=1, threads=1), quiet=True)
