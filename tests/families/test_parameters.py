"""Every family is seeded, and refuses parameters that it cannot use."""

import pytest

from netcert.errors import InputError
from netcert.families import FAMILIES, generate


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "swing"])
def test_the_seed_decides_the_model(family):
    first, again, other = (generate(family, n=70, seed=seed).sha256 for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("chian", {}, "no family 'chian'. Did you mean 'chain'"),
        ("chain", {"shfit": 1}, "no parameter 'shfit'. Did you mean 'shift'"),
        ("chain", {"n": 0}, "n is 0, but it must be at least 1"),
        ("chain", {"n": 2.5}, "whole number"),
        ("chain", {"n": True}, "whole number"),
        ("chain", {"n": 10**400}, "less than"),
        ("chain", {"seed": -1}, "at least 0"),
        ("chain", {"shift": float("nan")}, "finite"),
        ("chain", {"signed": "no"}, "true or false"),
        ("chain", {"states": 100_000}, "fewer or smaller subsystems"),
        ("geometric", {"n": 10**6, "degree": 1e6}, "fewer or smaller subsystems"),
        ("platoon", {"lag": 0}, "more than 0"),
        ("thermal", {"spread": 1}, "less than 1"),
        ("swing", {}, "case is missing"),
    ],
)
def test_refusals(family, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(family, **parameters)
