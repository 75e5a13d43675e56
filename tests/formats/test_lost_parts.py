"""Ways in which part of a model could be lost on its way in, or a model's file on the way out."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

import netcert
from netcert.families import generate
from netcert.formats.gain import holds_gain
from tests.formats.support import assert_matrices, refusal, write_mat

VALLEY = Path(__file__).parents[2] / "sample_systems" / "valley.m"


def test_a_second_order_block_cannot_be_sampled(tmp_path):
    (tmp_path / "mass.yaml").write_text("netcert: 2\nM: 1\nK: 1\ndamping: 1\n")
    assert netcert.load(tmp_path / "mass.yaml").states == 2
    with pytest.raises(netcert.InputError, match="continuous time"):
        netcert.load(tmp_path / "mass.yaml", dt=0.1)


def test_a_set_of_mat_files_keeps_a_sample_time_in_any_letter_case(tmp_path):
    scipy.io.savemat(tmp_path / "A.mat", {"A": np.eye(2) / 2, "ts": 0.1})
    scipy.io.savemat(tmp_path / "B.mat", {"B": np.ones((2, 1))})
    system = netcert.load(tmp_path / "A.mat")
    assert (system.dt, system.inputs) == (0.1, 1)


def mat_set(folder, beside_A, beside_B):
    write_mat(folder / "B.mat", {"B": np.ones((2, 1)), **beside_B})
    return write_mat(folder / "A.mat", {"A": -np.eye(2), **beside_A})


def test_the_other_variables_of_a_member_are_reviewed(tmp_path, caplog):
    mass = np.diag([2.0, 3.0])
    path = mat_set(tmp_path, {"M": mass, "ts": np.arange(5.0)}, {"Tsample": 0.1, "E": 2e11})
    assert_matrices(netcert.load(path), E=np.eye(2))
    assert "--map E=A.mat.M" in caplog.text and "--map dt=B.mat.Tsample" in caplog.text
    system = netcert.load(path, map={"E": "A.mat.M", "dt": "B.mat.Tsample"})
    assert_matrices(system, E=mass)
    assert system.dt == 0.1
    assert "there is no E, but B.mat.E" in refusal(mat_set(tmp_path, {}, {"E": mass}))


def test_a_second_order_set_finds_its_damping_in_a_member(tmp_path):
    write_mat(tmp_path / "K.mat", {"K": 2 * np.eye(2), "damping": 3 * np.eye(2)})
    system = netcert.load(write_mat(tmp_path / "M.mat", {"M": np.eye(2)}))
    assert_matrices(system, A=np.kron([[0, 1], [-2, -3]], np.eye(2)))


@pytest.mark.parametrize("name", ["Ts", "ts", "dt"])
def test_the_members_of_a_set_agree_on_the_sample_time(tmp_path, name):
    path = mat_set(tmp_path, {"Ts": 0.1}, {name: 0.2})
    assert f"Ts in A.mat = 0.1 and {name} in B.mat = 0.2" in refusal(path)
    assert netcert.load(path, dt=0.3).dt == 0.3
    for mine, other in ((0.1, 0.1), (0.1, []), ([], 0.1)):
        assert netcert.load(mat_set(tmp_path, {"Ts": mine}, {name: other})).dt == 0.1


@pytest.mark.parametrize(
    "line", ["mpc = apply_changes(1, mpc, changes);", "[mpc.bus, mpc.branch] = renumber(1);"]
)
def test_a_case_that_code_reworks_is_refused(line, tmp_path):
    (tmp_path / "case.m").write_text(f"{VALLEY.read_text()}\n{line}\n")
    with pytest.raises(netcert.InputError, match="the case"):
        generate("swing", case=str(tmp_path / "case.m"))


def test_a_square_table_is_taken_for_a_gain_only_by_its_name(tmp_path):
    for name in ("A.csv", "K.csv"):
        (tmp_path / name).write_text("1,2\n3,4\n")
    assert holds_gain(tmp_path / "K.csv", 2, 2) and not holds_gain(tmp_path / "A.csv", 2, 2)
