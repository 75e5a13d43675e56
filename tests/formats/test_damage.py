"""A damaged file gives an InputError that names it, or the model that the file now holds."""

import gzip
import io
import json
import warnings
from contextlib import suppress

import numpy as np
import pytest
import scipy.sparse as sp
import yaml

from netcert.errors import InputError
from netcert.formats import load, save
from netcert.formats.certificate import Certificate
from netcert.formats.yaml.settings import read_settings
from netcert.model import System
from netcert.proof import Claim
from tests.formats.support import (
    FOREIGN_WRITERS,
    PLANT,
    assert_matrices,
    write_mat,
    write_mat73,
    written,
)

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


def survivors(path, count, read=load):
    """Each mutation of a file that is not refused, with what is read from it."""
    rng, content, found = np.random.default_rng(0), path.read_bytes(), []
    for _ in range(count):
        damaged = mutated(content, rng)
        try:
            found.append((damaged, read(written(path, damaged))))
        except InputError as error:
            assert str(error).startswith(str(path.parent))
    written(path, content)
    assert 0 < len(found) < count
    return found


def assert_local(system, original):
    """An edit of a few bytes spoils a few entries, or loses a name and so a whole matrix."""
    changed = 0
    for key in "ABCDE":
        now, before = getattr(system, key), getattr(original, key)
        if now.nnz:
            assert now.shape == before.shape, key
            changed += (now != before).nnz
    assert changed <= 4  # the longest insert touches this many doubles


def read_elsewhere(found, read):
    """The survivors that another reader takes too, with what it makes of them."""
    pairs = []
    for content, ours in found:
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, yaml.YAMLError):
            pairs.append((ours, read(content)))
    assert len(pairs) >= 10
    return pairs


# SciPy is no judge of these: it crashes on some damaged MAT files, and misreads Matrix Market.
@pytest.mark.parametrize("writer", [w for w in FOREIGN_WRITERS if w.startswith(("mat", "mtx"))])
def test_damage_stays_where_it_is(tmp_path, writer):
    for _, system in survivors(FOREIGN_WRITERS[writer](tmp_path, PLANT), 200):
        assert_local(system, System(**PLANT))


@pytest.mark.parametrize(
    ("writer", "read"),
    [
        ("csv", lambda content: np.loadtxt(io.BytesIO(content), delimiter=",", ndmin=2)),
        ("txt", lambda content: np.loadtxt(io.BytesIO(content), ndmin=2)),
        ("npy", lambda content: np.load(io.BytesIO(content))),
    ],
)
def test_numpy_reads_the_same_matrix(tmp_path, writer, read):
    found = survivors(FOREIGN_WRITERS[writer](tmp_path, PLANT), 200)
    for _, system in found:
        assert_local(system, System(**PLANT))
    for system, B in read_elsewhere(found, read):
        assert_matrices(system, **PLANT | {"B": B})


@pytest.mark.parametrize(("name", "read"), [("m.yaml", yaml.safe_load), ("m.json", json.loads)])
@pytest.mark.parametrize("is_network", [True, False])
def test_other_parsers_read_the_same_text(tmp_path, name, read, is_network):
    sizes = {"state_sizes": [3], "input_sizes": [1], "output_sizes": [2]} if is_network else {}
    save(System(**PLANT, **sizes), tmp_path / name)

    def matrices(content):
        document = read(content)
        (fields,) = document.get("subsystems", [document])
        return {key: np.array(fields[key], float) for key in PLANT if key in fields}

    for system, expected in read_elsewhere(survivors(tmp_path / name, 400), matrices):
        assert_matrices(system, **expected)


def test_a_checksum_lets_no_other_model_through(tmp_path):
    table = FOREIGN_WRITERS["mtx array"](tmp_path, PLANT)
    packed = written(tmp_path / "B.mtx.gz", gzip.compress(table.read_bytes(), mtime=0))
    for path in (packed, *(FOREIGN_WRITERS[w](tmp_path, PLANT) for w in ("npz", "mat7 struct"))):
        assert {each.sha256 for _, each in survivors(path, 200)} == {System(**PLANT).sha256}


def test_names_and_structs(tmp_path):
    labels = {"state_sizes": [1, 2], "names": np.array(["pump", "tank"], object)}
    path = write_mat(
        tmp_path / "m.mat", {"P": {"A": PLANT["A"], **labels, "aux": {"E": np.eye(3)}}}
    )
    for _, system in survivors(path, 400):
        assert_local(system, System(PLANT["A"]))
        assert system.names is None or {"pump", "tank"} & set(system.names)


def test_a_damaged_npz_is_never_another_model(tmp_path):
    system = System(**PLANT, dt=0.5, state_sizes=[1, 2])
    save(system, tmp_path / "m.npz")
    found = survivors(tmp_path / "m.npz", 400)
    assert {(each.sha256, each.dt) for _, each in found} == {(system.sha256, 0.5)}


def test_version_73(tmp_path):
    path = write_mat73(tmp_path / "m.mat", PLANT | {"E": sp.eye_array(3)})
    for _, system in survivors(path, 8):
        assert_local(system, System(**PLANT))


def test_certificates(tmp_path):
    claim = Claim("hinf", sp.eye_array(3, format="csr"), upper=2.0)
    Certificate.of(claim, System(**PLANT)).save(tmp_path / "proof.npz")
    for _, each in survivors(tmp_path / "proof.npz", 300, Certificate.load):
        assert (each.claim, each.upper, each.system_sha256) == ("hinf", 2, System(**PLANT).sha256)
        np.testing.assert_array_equal(each.P.toarray(), np.eye(3))


def test_settings(tmp_path):
    text = "a: &a {gap: 0.5, n: [1, 2]}\nb:\n  <<: *a\n  solver: 'ipm'\n"
    found = survivors(written(tmp_path / "c.yaml", text), 500, read_settings)
    for settings, document in read_elsewhere(found, yaml.safe_load):
        assert values_in(settings) == values_in(document)


def values_in(node):
    """Without the keys, which netcert respells."""
    if isinstance(node, dict):
        return sorted(map(values_in, node.values()), key=str)
    return list(map(values_in, node)) if isinstance(node, list) else node
