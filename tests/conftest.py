import os
from pathlib import Path

import pytest

from netcert.cones import shape

PUBLIC_MODELS = Path(os.environ.get("NETCERT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def public_models():
    """The folder of public benchmark models, which the project may not redistribute."""
    if not PUBLIC_MODELS.is_dir():
        pytest.skip("the public models are absent; set NETCERT_DATA to their folder")
    return PUBLIC_MODELS


@pytest.fixture
def small_cones(monkeypatch):
    """Small models would merge into one cone, and leave the decomposition untested."""
    for name in ("newton_seconds", "projection_seconds"):
        monkeypatch.setattr(shape, name, lambda rows, pivots, passed: rows**8)
