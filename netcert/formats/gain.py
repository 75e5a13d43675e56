"""Files for a feedback gain K: as `scipy.sparse.save_npz` writes it, or CSV, or MAT."""

import io
import zipfile
from pathlib import Path
from typing import BinaryIO

import scipy.sparse as sp

from netcert.errors import InputError
from netcert.files import PathLike, replacing
from netcert.model import Sparse

# An archive ends with this comment, and a MAT file has it in its header. It tells a gain, which
# another may replace, from a model's own matrix, such as a stiffness that is also called K.
MARK = b"a gain written by netcert"
MAT_HEADER = (b"MATLAB 5.0 MAT-file, " + MARK).ljust(116)


def require_gain_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a gain is written as .npz, .csv or .mat; choose one of these")


def save_gain(K: Sparse, path: PathLike) -> None:
    with replacing(path) as file:
        _WRITERS[Path(path).suffix.lower()](K, file)


def holds_gain(path: PathLike, states: int, inputs: int) -> bool:
    """A CSV file has no room for a mark, so it passes if it has one column for each state.

    A square one might be the model's own A or a stiffness. It passes only under the name of a gain,
    and where there are that many inputs.
    """
    if Path(path).suffix.lower() != ".csv":
        return is_marked_gain(path)
    try:
        with open(path, "rb") as file:
            fits = file.readline().count(b",") + 1 == states
            is_square = 1 + sum(1 for line in file if line.strip()) == states
    except OSError:
        return False
    may_be_square = inputs >= states and Path(path).stem.lower().endswith(("k", "gain"))
    return fits and (may_be_square or not is_square)


def is_marked_gain(path: PathLike) -> bool:
    try:
        with open(path, "rb") as file:
            if file.read(len(MAT_HEADER)) == MAT_HEADER:
                return True
            file.seek(-len(MARK), io.SEEK_END)
            return file.read() == MARK
    except OSError:
        return False


def _write_npz(K: Sparse, file: BinaryIO) -> None:
    content = io.BytesIO()
    sp.save_npz(content, K)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = MARK
    file.write(content.getvalue())


def _write_csv(K: Sparse, file: BinaryIO) -> None:
    for start, end in zip(K.indptr[:-1], K.indptr[1:], strict=True):
        cells = ["0"] * K.shape[1]
        for column, value in zip(K.indices[start:end], K.data[start:end].tolist(), strict=True):
            cells[column] = repr(value)
        file.write(f"{','.join(cells)}\n".encode())


def _write_mat(K: Sparse, file: BinaryIO) -> None:
    from scipy.io import savemat  # slow to import, and every reader of a set needs this module

    content = io.BytesIO()
    savemat(content, {"K": sp.csc_matrix(K)})
    file.write(MAT_HEADER + content.getvalue()[len(MAT_HEADER) :])


_WRITERS = {".npz": _write_npz, ".csv": _write_csv, ".mat": _write_mat}
