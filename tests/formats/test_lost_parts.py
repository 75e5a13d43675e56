"""Ways in which part of a model could be lost on its way in, or a model's file on the way out."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

import netcert
from netcert.families import generate
from netcert.formats.gain import holds_gain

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
