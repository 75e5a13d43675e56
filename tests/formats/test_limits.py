"""Past a limit, a small file is refused before it can ask for much memory."""

import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

from netcert.formats import limits, load
from netcert.formats.yaml.settings import read_settings
from tests.formats.support import refusal, write_mat, write_mat73, written

HUGE = 10**9
LAUGHS = "l0: &l0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"l{n + 1}: &l{n + 1} [{f'*l{n}, ' * 10}]\n" for n in range(12)
)
LONG_ROW = f"row: &r {'1 ' * 10_000}\nA: [{'*r, ' * 10_000}]"
DEEP_ALIASES = "l0: &l0 1\n" + "".join(f"l{n + 1}: &l{n + 1} [*l{n}]\n" for n in range(50))


def assert_cheap_refusal(path, read=load):
    tracemalloc.start()
    try:
        message = refusal(path, read)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit" in message and peak < 10_000_000


@pytest.mark.parametrize("read", [load, read_settings])
@pytest.mark.parametrize(
    "text",
    [
        "A: " + "[" * 100_000,
        "A: " + "{a: " * 100_000,
        "- " * 100_000,
        LAUGHS,
        LONG_ROW,
        DEEP_ALIASES,
    ],
    ids=["lists", "mappings", "blocks", "aliases", "aliased text", "nested aliases"],
)
def test_nesting_and_aliases(tmp_path, text, read):
    assert_cheap_refusal(written(tmp_path / "m.yaml", text), read)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.yaml", f"A: {{shape: [{HUGE}, {HUGE}], entries: []}}"),
        ("m.yaml", "subsystems: [&s {A: {shape: [15000000, 15000000], entries: []}}, *s]"),
        ("A.mtx", f"%%MatrixMarket matrix coordinate real general\n{HUGE} {HUGE} 0"),
        ("A.mtx", f"%%MatrixMarket matrix coordinate real general\n9 9 {HUGE}"),
        ("A.mtx", "%%MatrixMarket matrix array real general\n99999 99999"),
    ],
)
def test_shapes_declared_in_text(tmp_path, name, text):
    assert_cheap_refusal(written(tmp_path / name, text))


def test_shapes_declared_in_npz(tmp_path):
    np.savez(tmp_path / "m.npz", A_data=[], A_indices=[], A_indptr=[0], A_shape=[HUGE, HUGE])
    assert_cheap_refusal(tmp_path / "m.npz")
    np.savez(tmp_path / "m.npz", A=[[1]], B=np.zeros((0, 200_000_000)))
    assert_cheap_refusal(tmp_path / "m.npz")
    header = io.BytesIO()
    declared = {"descr": "<f8", "fortran_order": False, "shape": (99_999, 99_999)}
    np.lib.format.write_array_header_1_0(header, declared)
    with zipfile.ZipFile(tmp_path / "m.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    assert_cheap_refusal(tmp_path / "m.npz")


def test_shapes_declared_in_mat(tmp_path):
    content = write_mat(tmp_path / "m.mat", {"A": np.ones((3, 3))}).read_bytes()
    content = content.replace(struct.pack("<ii", 3, 3), struct.pack("<ii", 99_999, 99_999))
    assert_cheap_refusal(written(tmp_path / "m.mat", content))
    with h5py.File(write_mat73(tmp_path / "m.mat", {}), "r+") as file:
        A = file.create_dataset("A", (99_999, 99_999), "f8", chunks=(9, 9))
        A.attrs["MATLAB_class"] = np.bytes_("double")
    assert_cheap_refusal(tmp_path / "m.mat")


SIDE = limits.MAX_SIDE
ONE_ENTRY = "{{shape: [{}, {}], entries: [[1, 1, -1]]}}".format
ROW, BLOCK = f"[{'1,' * 7000}]", str([[1] * 70] * 70)


@pytest.mark.parametrize(
    "text",
    [
        f"A: {ONE_ENTRY(SIDE, SIDE)}",
        f"A: -1\nB: {ONE_ENTRY(1, SIDE)}",
        f"D: {ONE_ENTRY(SIDE, 1)}",
        f"subsystems: [&s {{A: {ONE_ENTRY(9999, 9999)}}}{', *s' * 1999}]",
        f"A: [&r {ROW}{', *r' * 6999}]",
        f"subsystems: [&s {{A: {BLOCK}}}{', *s' * 9000}]",
    ],
    ids=["states", "inputs", "gain", "subsystems", "rows", "blocks"],
)
def test_a_short_wired_model_that_stands_for_a_huge_one(tmp_path, text):
    assert_cheap_refusal(written(tmp_path / "m.yaml", f"netcert: 2\n{text}"))


def test_binary_files_that_stand_for_a_huge_model(tmp_path):
    A = sp.coo_array(([-1.0], ([0], [0])), shape=(SIDE, SIDE))
    for variables in ({"M": A, "K": A}, {"A11": A, "A12": A, "A21": A}):
        assert_cheap_refusal(write_mat(tmp_path / "m.mat", variables, format="4"))
    assert "limit" in refusal(written(tmp_path / "A.csv.gz", gzip.compress(b"0," * 6_000_000)))


def test_large_models_that_hold_their_entries_load(tmp_path, monkeypatch):
    sp.save_npz(tmp_path / "m.npz", -sp.eye_array(1_000_000))
    assert load(tmp_path / "m.npz").A.trace() == -1_000_000
    monkeypatch.setattr(limits, "MAX_FREELY_ALIASED", 0)
    text = f"netcert: 2\nblock: &b {np.ones((20, 20)).tolist()}\nsubsystems:\n" + "- A: *b\n" * 500
    assert load(written(tmp_path / "m.yaml", text)).A.sum() == 400 * 500


def test_nested_structs(tmp_path):
    nested = {"A": 1.0}
    for _ in range(limits.MAX_NESTING + 1):
        nested = {"s": nested}
    assert_cheap_refusal(write_mat(tmp_path / "m.mat", nested))


def test_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    zeros = np.zeros((1500, 1500))
    np.savez_compressed(tmp_path / "m.npz", A=zeros)
    assert_cheap_refusal(tmp_path / "m.npz")
    for variables in ({"A": zeros}, {"sys": {"A": zeros}}):
        assert_cheap_refusal(write_mat(tmp_path / "m.mat", variables, do_compression=True))
    assert_cheap_refusal(written(tmp_path / "m.yaml", "#" * 11_000_000))


def test_a_stream_longer_than_it_declares_is_not_unpacked(tmp_path):
    content = write_mat(tmp_path / "m.mat", {"A": 1.0}).read_bytes()
    stream = zlib.compress(content[128:] + bytes(1_000_000))
    content = content[:128] + struct.pack("<II", 15, len(stream)) + stream
    assert "damaged" in refusal(written(tmp_path / "m.mat", content))
