"""Other tools' layouts are read whole, and no part of a model is left out in silence."""

import gzip
import re

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

from netcert.formats import load, source_files
from tests.formats.support import PLANT, assert_matrices, refusal, write_mat, written

A, B, C, D = PLANT.values()
E = np.diag([1000.0, 2.0, 3.0])
PORTS = {"B": B, "C": C}
BLOCKS = {"A11": A[:2, :2], "A12": A[:2, 2:], "A21": A[2:, :2], "A22": A[2:, 2:]}


@pytest.fixture
def mat(tmp_path):
    return lambda **variables: write_mat(tmp_path / "m.mat", variables)


def write_files(folder, matrices):
    for name, matrix in matrices.items():
        if name.endswith(".npz"):
            sp.save_npz(folder / name, sp.csr_array(matrix))
            continue
        with (gzip.open if name.endswith(".gz") else open)(folder / name, "wb") as file:
            scipy.io.mmwrite(file, sp.coo_array(matrix))
    return [folder / name for name in matrices]


@pytest.fixture(params=["mat", "set"])
def stored(request, tmp_path, mat):
    """The same variables in one file, or in a file each."""

    def as_set(**variables):
        files = {f"flow_{name}.mtx": each for name, each in variables.items()}
        return write_files(tmp_path, files)[0]

    return mat if request.param == "mat" else as_set


def advised(message):
    """The first --map that a message recommends."""
    pairs = re.search(r"--map ([\w.,=]+)", message)[1].split(",")
    return dict(pair.split("=") for pair in pairs if pair)


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"Problem": {"A": A, "b": 2 * B, "aux": {"E": E, **PORTS}}}, {}),
        ({"eqn": {"A_": A, "E_": E, "haveE": 1, "haveUV": 0, **PORTS}}, {}),
        ({"eqn": {"A_": A, "E_": E, **PORTS}}, {"A": "eqn.A_"}),
        ({"sys": {"A": A, **PORTS}, "E": E}, {}),
        ({"one": {"sys": {"A": A}, **PORTS}, "E": E}, {}),
        ({"a_mat": A, "e_mat": E, "b_mat": B, "c": C}, {"A": "a_mat"}),
        ({"A": 2 * A, "B": 2 * B, "Ad": A, "Bd": B, "Ed": E, "C": C}, {"A": "Ad"}),
    ],
)
def test_structs_and_spellings(mat, variables, names):
    assert_matrices(load(mat(**variables), map=names), A=A, E=E, **PORTS)


def test_the_e_of_another_model_stays_out(mat, caplog):
    assert_matrices(load(mat(sys={"A": A}, A=2 * A, E=E), map={"A": "sys.A"}), E=np.eye(3))
    assert_matrices(load(mat(sys={"A": A}, E=2e11, Ar=-1.0, Er=3.0, M=np.eye(3))), E=np.eye(3))
    assert not caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ("plate.mtx", "plate_B.mtx", "plate_C.mtx", "plate_E.mtx"),
        ("t2_a.mtx.gz", "t2_a_B.mtx", "t2_a_C.mtx", "t2_a_E.mtx.gz"),
        ("A.mtx", "B.mtx", "C.mtx", "E.mtx.gz"),
        ("rail.A.gz", "rail.B.gz", "rail.C.gz", "rail.E.gz"),
        ("A.npz", "B.mtx", "C.npz", "E.npz"),
    ],
)
def test_sets_from_any_member(tmp_path, names):
    files = write_files(tmp_path, dict(zip(names, (A, B, C, E), strict=True)))
    for path in (tmp_path, *files):
        assert_matrices(load(path), A=A, E=E, **PORTS)
        assert set(source_files(path)) == set(files)


def test_a_file_and_its_packed_copy_are_one_model(tmp_path):
    for path in write_files(tmp_path, {"A.mtx": A, "A.mtx.gz": A, "E.mtx.gz": E}):
        assert_matrices(load(path), A=A, E=E)


def test_packed_text(tmp_path):
    packed = gzip.compress("A: -1.5".encode("utf-16"))
    assert_matrices(load(written(tmp_path / "m.yaml.gz", packed)), A=[[-1.5]])
    assert "cut short" in refusal(written(tmp_path / "m.yaml.gz", packed[:-5]))
    assert "unpack it first" in refusal(written(tmp_path / "m.mat.gz", packed))


@pytest.mark.parametrize("name", ["E.mtx.bz2", "E.xlsx", "E.npy.gz", "E.mat.gz"])
def test_an_e_that_cannot_be_read_stops_the_run(tmp_path, name):
    (path,) = write_files(tmp_path, {"A.mtx": A})
    written(tmp_path / name, gzip.compress(b"?"))
    assert name in refusal(path)
    assert_matrices(load(path, map={"E": ""}), A=A)


@pytest.mark.parametrize(
    ("own", "stray"), [("p_A.mtx", "E.mtx"), ("flow.mtx", "mass.mtx"), ("p_A.mtx", "p.mtx")]
)
def test_a_mass_matrix_outside_the_set_is_announced(tmp_path, caplog, own, stray):
    path, mass = write_files(tmp_path, {own: A, stray: E})
    assert_matrices(load(path), E=np.eye(3))
    mass.rename(tmp_path / re.search(r"rename it to (\S+)", caplog.text)[1])
    assert_matrices(load(path), A=A, E=E)


@pytest.mark.parametrize("name", ["m_E.mtx.gz", "E.npz"])
def test_a_mass_matrix_beside_a_whole_model_is_announced(tmp_path, mat, caplog, name):
    write_files(tmp_path, {name: E})
    assert_matrices(load(mat(A=A, E=2 * E, **PORTS)), E=2 * E)
    assert not caplog.text
    assert_matrices(load(mat(A=A, **PORTS)), E=np.eye(3))
    assert f"m.mat is read without {name}" in caplog.text


def test_the_feedthrough_of_other_ports_is_not_advised(mat, caplog):
    assert_matrices(load(mat(A=A, **PORTS, C1=2 * C, D12=D)), D=0 * D)
    assert not caplog.text


def test_other_models_in_the_folder_raise_no_note(tmp_path, caplog):
    names = {"A.mtx": A, "big_A.mtx": A, "big_E.mtx": E, "A2.mtx": A, "E2.mtx": E, "x0.mtx": B}
    assert_matrices(load(write_files(tmp_path, names)[0]), E=np.eye(3))
    assert not caplog.text


def test_blocks(stored, caplog):
    path = stored(**BLOCKS, E11=E[:2, :2], B1=B[:2], C1=C[:, :2], C2=C[:, 2:])
    assert_matrices(load(path), A=A, E=np.diag([1000, 2, 0]), B=[[1.5], [0], [0]], C=C)
    assert "A = [A11 A12; A21 A22], E = [E11 0; 0 0], B = [B1; 0], C = [C1 C2]" in caplog.text
    assert_matrices(load(path, map={"A": "A11", "B": "", "C": ""}), A=A[:2, :2], E=E[:2, :2])
    assert "A11 is read as all of A, without A12, A21, A22" in caplog.text


def test_blocks_from_any_member(tmp_path):
    files = write_files(tmp_path, {f"{k}.mtx": v for k, v in (BLOCKS | {"B2": B[2:]}).items()})
    for path in (tmp_path, *files):
        assert_matrices(load(path), A=A, E=np.eye(3), B=[[0], [0], [-2.25]])


def test_blocks_beside_whole_ports_and_a_mass_matrix(stored):
    path = stored(**BLOCKS, M=E[:2, :2], B1=B, B2=2 * B, C=C)
    system = load(path, map=advised(refusal(path)) | {"B": "B2"})
    assert_matrices(system, A=A, E=np.diag([1000, 2, 0]), B=2 * B, C=C)


def test_blocks_that_do_not_fit(stored):
    assert "A12 is 3x1, which does not fit" in refusal(stored(**BLOCKS | {"A12": B}))


def test_numbered_models_are_no_blocks(tmp_path, caplog):
    write_files(tmp_path, {f"A{n}.mtx": [[-n]] for n in range(10, 23)})
    assert_matrices(load(tmp_path / "A11.mtx"), A=[[-11]])
    assert not caplog.text
    load(write_files(tmp_path, {f"p_A{n}.mtx": [[-n]] for n in range(1, 5)})[0])
    assert "without p_A2.mtx, p_A3.mtx, p_A4.mtx" in caplog.text


@pytest.mark.parametrize("G", [np.array([[1.0], [2.0], [0.0]]), np.array([[1.0, 2.0, 0.0]])])
def test_a_constraint_gives_the_model_on_its_null_space(stored, G):
    path = stored(A=A, M=E, G=sp.csc_array(G), **PORTS)
    system = load(path, map=advised(refusal(path)))
    V = scipy.linalg.null_space(G.reshape(1, 3))
    for s in (0.5, 2j):
        whole = np.linalg.solve((s * system.E - system.A).toarray(), system.B.toarray())
        reduced = C @ V @ np.linalg.solve(V.T @ (s * E - A) @ V, V.T @ B)
        np.testing.assert_allclose(system.C @ whole, reduced, rtol=1e-9)
    assert_matrices(load(path, map={"G": "", "E": "M"}), A=A, E=E)


@pytest.mark.parametrize("name", ["E1", "E_full", "Emat", "mass_matrix"])
def test_a_likely_mass_matrix_is_announced(stored, caplog, name):
    path = stored(A=A, **{name: E})
    assert_matrices(load(path), E=np.eye(3))
    assert_matrices(load(path, map=advised(caplog.text)), E=E)


@pytest.mark.parametrize(
    ("extra", "expected"),
    [({"M": E}, {"E": E}), ({"Ed": E}, {"E": E}), ({"D_yw": D}, {"D": D})],
)
def test_following_a_note_gives_the_whole_model(stored, caplog, extra, expected):
    path = stored(A=A, **PORTS, **extra)
    assert_matrices(load(path), E=np.eye(3), D=0 * D)
    assert_matrices(load(path, map=advised(caplog.text)), **expected)


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        ({"Ad": A}, "ignoring Ad (3x3)"),
        ({"Ad": A, "Ts": 0.1}, "reading A in discrete time"),
        ({"E": E, "M": E}, "If E is damping"),
        ({"G": B, "E": E}, "ignoring G (3x1)"),
        ({"G": sp.csc_array(B)}, "ignoring G (3x1)"),
        ({"sample_time": 0.1}, "--map dt=sample_time"),
        ({"InputDelay": 0.2}, "no delays"),
    ],
)
def test_notes(mat, caplog, extra, note):
    assert_matrices(load(mat(A=A, **extra)), A=A)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("variables", "names", "cause"),
    [
        ({"A": A, "data": {"E": E}}, {}, "there is no E, but data.E (3x3)"),
        ({"A1": A, "E1": E, "E": E}, {"A": "A1"}, "E could be E1 (3x3), E (3x3)"),
        ({"eqn": {"A_": A, "E_": E, "haveE": 0}}, {}, "eqn.E_ is not in use"),
        ({"eqn": {"A_": A, "U": B, "V": B, "haveUV": 1}}, {}, "eqn.A_ + U*V'"),
        ({"A": A, "G": A}, {"G": "G"}, "not a constraint matrix"),
    ],
)
def test_refusals(mat, variables, names, cause):
    assert cause in refusal(mat(**variables), map=names)
