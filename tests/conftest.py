import os
from pathlib import Path

import pytest

PUBLIC_MODELS = Path(os.environ.get("NETCERT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def public_models():
    """The folder of public benchmark models, which the project may not redistribute."""
    if not PUBLIC_MODELS.is_dir():
        pytest.skip("the public models are absent; set NETCERT_DATA to their folder")
    return PUBLIC_MODELS
