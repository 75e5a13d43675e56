import os

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.formats import load
from tests.formats.support import PLANT, assert_matrices, refusal

CSR = {"A_data": [-1.0, -2.0], "A_indices": [0, 1], "A_indptr": [0, 1, 2], "A_shape": [2, 2]}


@pytest.fixture
def npz(tmp_path):
    def write(**arrays):
        np.savez(tmp_path / "m.npz", **{k: v for k, v in arrays.items() if v is not None})
        return tmp_path / "m.npz"

    return write


def test_dense_and_csr_with_a_partition(npz):
    labels = {"state_sizes": [1, 1], "input_sizes": [0, 1], "names": [b"a", b"b"], "dt": 0}
    system = load(npz(**CSR, B=np.array([3, 4], ">i2"), C=np.ones((1, 2), "f2"), **labels))
    assert_matrices(system, A=[[-1, 0], [0, -2]], B=[[3], [4]], C=[[1, 1]])
    assert (system.names, system.input_sizes, system.dt) == (("a", "b"), (0, 1), None)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_a_save_npz_file_is_a_alone(tmp_path, layout):
    A = sp.kron(PLANT["A"], [[1, 2], [3, 4]], format="csr")
    sp.save_npz(tmp_path / "m.npz", A.tobsr((2, 3)) if layout == "bsr" else A.asformat(layout))
    assert_matrices(load(tmp_path / "m.npz"), A=A)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"A_indices": [0, 2]}, "column index 2, which is out of range (0 to 1)"),
        ({"A_indices": [-1, 1]}, "out of range"),
        ({"A_indices": [0, 2**32 + 1]}, "out of range"),
        ({"A_indices": [0, 0.5]}, "whole number"),
        ({"A_indptr": [0, 2, 1]}, "must rise"),
        ({"A_indptr": [0, 1, 1]}, "must rise"),
        ({"A_indptr": [0, 2]}, "needs 3 values"),
        ({"A_shape": None}, "A_shape is missing"),
        ({"B_data": [1.0]}, "B_indices is missing"),
        ({"A_data": [1, np.nan]}, "A holds nan at row 2, column 2"),
        ({"A_data": [1, 1j]}, "A is complex"),
        ({"A": np.eye(2)}, "given twice"),
        ({"format": 2}, "format version 2"),
        ({"state_sizes": [1, 1], "names": ["a", "a"]}, "two subsystems are named 'a'"),
        ({"claim": "stable", "system_sha256": "0"}, "certificate, not a model"),
    ],
)
def test_refusals(npz, change, cause):
    message = refusal(npz(**CSR | change))
    assert message.startswith("m.npz: ") and cause in message


def test_no_pickle_is_loaded(npz, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    assert "pickle" in refusal(npz(A=np.array([Trap()])))
    assert load(npz(**CSR, notes=np.array([Trap()]))).states == 2
    assert not (tmp_path / "made").exists()
