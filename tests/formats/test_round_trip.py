import json

import numpy as np
import pytest
import scipy.sparse as sp
import yaml

from netcert.formats import load, save
from netcert.model import System
from tests.formats.support import (
    FOREIGN_WRITERS,
    PARTITION,
    assert_matrices,
    random_system,
    refusal,
)

SUFFIXES = [".yaml", ".json", ".npz"]


def assert_survives(system, path):
    save(system, path)
    again = load(path)
    assert again.sha256 == system.sha256
    for key in PARTITION:
        assert getattr(again, key) == getattr(system, key), key


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("block_diagonal", [True, False])
def test_every_bit_name_and_size_survives(tmp_path, suffix, block_diagonal):
    for seed in range(30):
        assert_survives(random_system(seed, block_diagonal), tmp_path / f"m{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "system",
    [
        System(D=[[1.0, 2.0]]),
        System(D=[[0.0]], dt=1),
        System([[0.0]]),
        System([[-1.0]], E=[[0.0]]),
        System(-np.eye(2), np.zeros((2, 3))),
        System(-np.eye(2), C=[[1.0, 1.0]]),
        System(-np.eye(2), [[1.0], [1.0]], state_sizes=[1, 1]),
        System(-np.eye(2), state_sizes=[2, 0], names=["", "1"]),
    ],
    ids=repr,
)
def test_degenerate_models_survive(tmp_path, suffix, system):
    assert_survives(system, tmp_path / f"m{suffix}")


@pytest.mark.parametrize("sizes", [None, [2500, 2500]])
def test_a_large_sparse_matrix_is_written_as_its_entries(tmp_path, sizes):
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(5000, 5000))
    save(System(A, state_sizes=sizes), tmp_path / "m.yaml")
    assert (tmp_path / "m.yaml").stat().st_size < 40 * A.nnz
    assert (load(tmp_path / "m.yaml").A != A).nnz == 0


@pytest.mark.parametrize("seed", range(1, 6))
def test_other_parsers_read_the_same_document(tmp_path, seed):
    system = random_system(seed, block_diagonal=True)
    save(system, tmp_path / "m.yaml")
    save(system, tmp_path / "m.json")
    document = yaml.safe_load((tmp_path / "m.yaml").read_bytes())
    assert document == json.loads((tmp_path / "m.json").read_bytes())
    size = system.state_sizes[0]
    assert document["subsystems"][0]["A"] == system.A[:size, :size].toarray().tolist()


@pytest.mark.parametrize("writer", FOREIGN_WRITERS)
def test_every_format_gives_the_same_digest(tmp_path, writer):
    for seed in range(8):
        system = random_system(seed, block_diagonal=False)
        matrices = {key: getattr(system, key).toarray() for key in "ABCDE"}
        again = load(FOREIGN_WRITERS[writer](tmp_path, matrices))
        assert_matrices(again, **matrices)
        assert again.sha256 == system.sha256


def test_an_unknown_suffix_is_not_written(tmp_path):
    message = refusal(tmp_path / "m.mat", lambda path: save(System([[-1.0]]), path))
    assert ".yaml" in message and not list(tmp_path.iterdir())
