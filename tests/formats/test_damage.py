"""A damaged file gives a model or an InputError that names it, and nothing else."""

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats import load, read_settings, save
from netcert.formats.certificate import Certificate
from netcert.model import System
from netcert.proof import Claim
from tests.formats.support import FOREIGN_WRITERS, PLANT, random_system, write_mat73, written

pytestmark = pytest.mark.filterwarnings("error")

INSERTS = [
    *(bytes([character]) for character in b"[]{},;:-\"'#!?|"),
    *(b"&a", b"*a", b"<<:", b"e999", b"nan", "\u2212".encode()),
    *(b" ", b"\n", b"\t", b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, b"9" * 20),
]


def mutated(content, rng):
    start = rng.integers(len(content))
    end = start + rng.integers(1, 9)
    insert = INSERTS[rng.integers(len(INSERTS))]
    flipped = bytes([content[start] ^ 1 << rng.integers(8)])
    return [
        content[:start],
        content[:start] + content[end:],
        content[:end] + content[start:],
        content[:start] + insert + content[start:],
        content[:start] + insert + content[start + len(insert) :],
        content[:start] + flipped + content[start + 1 :],
        content[:start] + rng.bytes(1) + content[start + 1 :],
    ][rng.integers(7)]


def survivors(path, count, read=load, seed=0):
    """What is read from those mutations of a file that are not refused."""
    rng, content, found = np.random.default_rng(seed), path.read_bytes(), []
    for _ in range(count):
        try:
            found.append(read(written(path, mutated(content, rng))))
        except InputError as error:
            assert str(error).startswith(str(path.parent))
    written(path, content)
    assert len(found) < count
    return found


@pytest.mark.parametrize("writer", FOREIGN_WRITERS)
def test_other_programs_files(tmp_path, writer):
    survivors(FOREIGN_WRITERS[writer](tmp_path, PLANT), 200)


@pytest.mark.parametrize("name", ["m.yaml", "m.json"])
@pytest.mark.parametrize("block_diagonal", [True, False])
def test_our_own_text(tmp_path, name, block_diagonal):
    save(random_system(3, block_diagonal), tmp_path / name)
    survivors(tmp_path / name, 150)


def test_a_damaged_npz_is_never_another_model(tmp_path):
    system = System(**PLANT, dt=0.5, state_sizes=[1, 2])
    save(system, tmp_path / "m.npz")
    found = survivors(tmp_path / "m.npz", 400)
    assert {(each.sha256, each.dt) for each in found} == {(system.sha256, 0.5)}


def test_version_73(tmp_path):
    survivors(write_mat73(tmp_path / "m.mat", PLANT | {"E": sp.eye_array(3)}), 8)


def test_certificates(tmp_path):
    claim = Claim("hinf", sp.eye_array(3, format="csr"), upper=2.0)
    Certificate.of(claim, System(**PLANT)).save(tmp_path / "proof.npz")
    assert {each.upper for each in survivors(tmp_path / "proof.npz", 300, Certificate.load)} == {2}


def test_settings(tmp_path):
    text = "a: &a {gap: 1e-3, n: [1, 2]}\nb:\n  <<: *a\n  solver: 'ipm'\n"
    survivors(written(tmp_path / "c.yaml", text), 500, read_settings)
