"""The NumPy example of docs/certificates.md checks a saved certificate."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import netcert
from tests.proof.models import random_model

PAGE = Path(__file__).parents[2] / "docs" / "certificates.md"


def test_the_example_accepts_a_certificate_and_refuses_a_lowered_bound(tmp_path, monkeypatch):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    system = random_model(np.random.default_rng(0), 4, feedthrough=True)
    certificate = netcert.hinf(system).certificate
    monkeypatch.chdir(tmp_path)
    np.savez("model.npz", **{key: getattr(system, key).toarray() for key in "ABCD"})
    certificate.save("proof.npz")
    exec(example, {})
    replace(certificate, upper=0.98 * certificate.upper).save("proof.npz")
    with pytest.raises(AssertionError):
        exec(example, {})
