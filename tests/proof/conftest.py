import pytest

from netcert.proof import factor


@pytest.fixture(params=["dense", "sparse"])
def storage(request, monkeypatch):
    """Run a test both ways, as if its small matrices were large and sparse the second time."""
    if request.param == "sparse":
        monkeypatch.setattr(factor, "ALWAYS_DENSE", 0)
        monkeypatch.setattr(factor, "SPARSITY", 0)
    return request.param
