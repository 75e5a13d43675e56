"""The SDPA sparse format: minimise c' x subject to sum(x[i] F[i]) - F[0] >= 0."""

from typing import BinaryIO

import numpy as np
import scipy.sparse as sp

from netcert.cones.conic import conic_form, triangle_entries
from netcert.cones.program import ConeProgram

LINES_PER_WRITE = 100_000


def write_sdpa(program: ConeProgram, file: BinaryIO) -> None:
    c, F, f0, sizes = conic_form(program)
    header = [len(c)], [len(sizes)], sizes, c.tolist()
    file.write("".join(" ".join(map(repr, line)) + "\n" for line in header).encode())
    matrices = sp.hstack([sp.csc_array(-f0[:, np.newaxis]), F], format="csc")
    matrices.eliminate_zeros()
    packed, number = matrices.tocoo().coords
    entries = triangle_entries(program)
    for start in range(0, matrices.nnz, LINES_PER_WRITE):
        part = slice(start, start + LINES_PER_WRITE)
        at = packed[part]
        places = (entries.cone[at] + 1, entries.row[at] + 1, entries.column[at] + 1)
        columns = (number[part], *places, matrices.data[part] / entries.factor[at])
        lines = map("{} {} {} {} {!r}\n".format, *(column.tolist() for column in columns))
        file.write("".join(lines).encode())
