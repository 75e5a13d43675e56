"""The examples of docs/formats.md run, and every one of them is the same model."""

import hashlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from netcert.formats import limits, load
from tests.formats.support import written

PAGE = (Path(__file__).parents[2] / "docs/formats.md").read_text(encoding="utf-8")
BLOCK = re.compile(r"^(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def digest_as_documented():
    A = [[-1, 0, 0], [0, -2, 1], [0.5, 0, -3]]
    digest = hashlib.sha256()
    for matrix in map(sp.csr_array, (A, [[1], [0], [0]], [[0, 1, 0]], [[0]], np.eye(3))):
        integers = np.concatenate([matrix.shape, matrix.indptr, matrix.indices])
        digest.update(integers.astype("<i8").tobytes() + matrix.data.astype("<f8").tobytes())
    return digest.hexdigest()


def test_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = {}
    for name, language, text in BLOCK.findall(PAGE):
        if name:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            written(tmp_path / name, text)
        elif language == "python":
            exec(text, session)
        elif language == "sh":
            for command in text.splitlines():
                subprocess.run([sys.executable, "-m", *command.split()], check=True)
    not_models = {"proof.npz", "dynamics.npz", "plant.mat"}
    models = [path for path in tmp_path.rglob("*") if path.name not in not_models]
    assert {path.suffix for path in models} == {"", ".yaml", ".json", ".npz", ".csv", ".mtx"}
    for path in models:
        assert load(path).sha256 == digest_as_documented(), path.name


def test_the_stated_limits_are_the_real_ones():
    table = PAGE.partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert re.search(rf" {value:,} ", table), name
