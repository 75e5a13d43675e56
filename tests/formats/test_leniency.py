"""Files that have one right reading open, though they look odd or have odd neighbours."""

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

from netcert.formats import limits, load, save
from netcert.model import System
from tests.formats.support import PLANT, assert_matrices, write_mat, write_mat73, written

A, B, C, _ = PLANT.values()
LARGER = -np.eye(5)
BARE = {"A": A, "B": np.zeros((3, 0)), "C": np.zeros((0, 3)), "E": np.eye(3)}


def write_files(folder, matrices):
    for name, matrix in matrices.items():
        if isinstance(matrix, System):
            save(matrix, folder / name)
        elif name.endswith(".npz"):
            sp.save_npz(folder / name, sp.csr_array(matrix))
        else:
            np.savetxt(folder / name, matrix, delimiter=",")
    return folder / next(iter(matrices))


@pytest.mark.parametrize("name", ["m.npz", "m.yaml", "m.json"])
@pytest.mark.parametrize("sizes", [{}, {"state_sizes": [1], "output_sizes": [0]}])
def test_a_saved_model_that_is_nearly_empty(tmp_path, caplog, name, sizes):
    inputs = limits.MAX_EMPTY_SIDE + 10
    wide = sp.coo_array(([2.0], ([0], [7])), shape=(1, inputs))
    save(System([[-1]], wide, **sizes, input_sizes=[inputs] if sizes else None), tmp_path / name)
    assert_matrices(load(tmp_path / name), A=[[-1]], B=wide)
    assert "Is the shape right?" in caplog.text


def test_many_aliases_of_one_block(tmp_path):
    text = f"tank: &t {(-np.eye(50, dtype=int)).tolist()}\nsubsystems:\n" + "- A: *t\n" * 900
    assert load(written(tmp_path / "m.yaml", text)).A.trace() == -50 * 900


def test_hdf5_whose_zeros_were_never_written(tmp_path):
    with h5py.File(write_mat73(tmp_path / "m.mat", {}), "r+") as file:
        stored = file.create_dataset("A", (1500, 1500), "f8", chunks=(9, 9))
        stored[3, 3], stored.attrs["MATLAB_class"] = -2, np.bytes_("double")
    assert load(tmp_path / "m.mat").A.sum() == -2


@pytest.mark.parametrize(
    ("variables", "names", "note"),
    [
        ({"rom": {"A": A, "B": B}, "A_full": LARGER}, {}, "ignoring A_full"),
        ({"a": A, "b": B, "Acl": LARGER}, {}, "ignoring Acl"),
        ({"A1": A, "B": B, "B1": 2 * B}, {"A": "A1"}, "reading B, and ignoring B1"),
        ({"A1": A, "B": B, "E1": B}, {"A": "A1"}, "E1 (3x1), which does not fit"),
        ({"A1": A, "B": B, "C": C, "D1": A}, {"A": "A1"}, "D1 (3x3), which does not fit"),
        ({"P": {"A": A, "B": B, "aux": {"C": LARGER}}}, {}, "P.aux.C (5x5), which does not fit"),
        ({"P": {"A": A, "B": B, "aux": {"C1": C}}}, {}, "there is no C, but aux.C1"),
    ],
)
def test_unused_variables(tmp_path, caplog, variables, names, note):
    system = load(write_mat(tmp_path / "m.mat", variables), map=names)
    assert_matrices(system, A=A, B=B, E=np.eye(3))
    assert note in caplog.text


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"case_A.npz": A, "case_B.npz": LARGER}, "ignoring case_B.npz"),
        ({"case_B.npz": A, "case_A.npz": 2 * A}, "read alone"),
        ({"case_E.npz": A, "case_A.npz": LARGER}, "read alone"),
        ({"A.csv": A, "C.npz": LARGER}, "ignoring C.npz"),
        ({"grid.csv": A, "grid_e.csv": B, "grid_d.csv": A, "grid_ts.csv": B}, "ignoring grid_e"),
        ({"grid_b.csv": A, "grid.csv": 2 * A}, ""),
        ({"grid_M.csv": A, "grid.csv": 2 * A}, ""),
        ({"A11.csv": A, "A12.csv": LARGER, "A21.csv": A, "A22.csv": A}, "read as all of A"),
        ({"A.csv": A, "B_old.csv": B}, "there is no B, but B_old"),
        ({"A.csv": A, "E.npz": System(LARGER), "E.json": System(A)}, ""),
    ],
)
def test_files_named_like_a_set_by_chance(tmp_path, caplog, files, note):
    assert_matrices(load(write_files(tmp_path, files)), **BARE)
    assert note in caplog.text


def test_two_tables_do_not_hide_the_set_in_a_folder(tmp_path):
    write_files(tmp_path, {"A.csv": A, "x.csv": B, "x_d.csv": B})
    assert_matrices(load(tmp_path), **BARE)
