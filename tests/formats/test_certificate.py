from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from netcert import proof
from netcert.formats import load
from netcert.formats.certificate import Certificate
from netcert.model import System
from tests.formats.support import assert_matrices, refusal

FIXTURES = Path(__file__).parent / "fixtures"
SYSTEM = System(-np.eye(2))
P = sp.csr_array([[2.0, 0.1], [0.1, 1 / 3]])


def csr_keys(name):
    return {f"{name}_{part}" for part in ("data", "indices", "indptr", "shape")}


@pytest.mark.parametrize(
    ("claim", "keys"),
    [
        (proof.Claim("stable", P), csr_keys("P")),
        (proof.Claim("stable", form="mass", rate=0.1), {"form", "rate"}),
        (proof.Claim("unstable", P, x=np.array([0.0, 0.3])), {*csr_keys("P"), "x"}),
        (proof.Claim("hinf", P, upper=0.7), {*csr_keys("P"), "upper"}),
        (proof.Claim("h2", Q=P, lower=0.0), {*csr_keys("Q"), "lower"}),
        (
            proof.Claim("h2", P, upper=1.0, ignore_feedthrough=True),
            {*csr_keys("P"), "upper", "ignore_feedthrough"},
        ),
    ],
)
def test_the_file_holds_just_its_keys_and_reads_back(tmp_path, claim, keys):
    Certificate.of(claim, SYSTEM).save(tmp_path / "proof")
    with np.load(tmp_path / "proof") as stored:
        assert set(stored) == {"format", "claim", "system_sha256", *keys}
        assert (stored["format"], stored["claim"]) == (1, claim.claim)
    again = Certificate.load(tmp_path / "proof")
    assert again.system_sha256 == SYSTEM.sha256
    for key, value in vars(claim).items():
        found = getattr(again, key)
        assert (found != value).nnz == 0 if sp.issparse(value) else np.array_equal(found, value)


@pytest.mark.parametrize(("dt", "version"), [(None, 1), (0.5, 2)])
def test_format_1_has_no_mass_form_in_discrete_time(tmp_path, dt, version):
    """A netcert that reads only format 1 would call it wrong, when it should ask for an upgrade."""
    system, path = System(-np.eye(2), E=2 * np.eye(2), dt=dt), tmp_path / "proof.npz"
    certificate = Certificate.of(proof.Claim("stable", form="mass"), system)
    for _ in range(2):
        certificate.save(path)
        certificate = Certificate.load(path)
        assert np.load(path)["format"] == version and proof.check(system, certificate)


def test_a_bound_is_not_rounded_into_a_true_one(tmp_path):
    """The norm lies between a whole number and the double that is nearest to it."""
    gains, whole, path = [2**53, 29 * 2**23], np.int64(2**53 + 3), tmp_path / "proof.npz"
    assert int(whole) ** 2 < gains[0] ** 2 + gains[1] ** 2 < int(float(whole)) ** 2
    system = System([[0]], [[0, 0]], [[0]], [gains], dt=1)
    true = Certificate.of(proof.Claim("h2", np.eye(1), upper=float(whole)), system)
    assert proof.check(system, true)
    assert not proof.check(system, replace(true, upper=whole))
    replace(true, upper=whole).save(path)
    assert "upper holds int64 values that double" in refusal(path, Certificate.load)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 3}, "upgrade netcert"),
        ({"pole": -1.0}, "unknown key 'pole'"),
        ({"claim": None}, "not a certificate"),
        ({"claim": "h3"}, "claim is 'h3'"),
        ({"upper": None}, "upper is missing"),
        ({"upper": np.nan}, "must be finite"),
        ({"upper": None, "uper": 1.0}, "Did you mean 'upper'?"),
        ({"P_indices": [0, 1, 0, 9]}, "out of range"),
        ({"P_indices": [0, 0, 0, 1]}, "duplicate entry"),
        ({"P_data": [1, 0, 0, np.inf]}, "P holds inf"),
        ({"P_shape": [2, 3]}, "must be square"),
        ({"system_sha256": "abc"}, "system_sha256"),
    ],
)
def test_refusals(tmp_path, change, cause):
    path = tmp_path / "proof.npz"
    Certificate.of(proof.Claim("hinf", P, upper=1.0), SYSTEM).save(path)
    with np.load(path) as stored:
        arrays = {key: value for key, value in (dict(stored) | change).items() if value is not None}
    np.savez(path, **arrays)
    message = refusal(path, Certificate.load)
    assert message.startswith("proof.npz: ") and cause in message


@pytest.mark.parametrize("name", ["format1_model.yaml", "format1_model.npz"])
def test_format_1_opens_for_ever(name):
    """These fixtures stand for users' saved files. Never write them anew."""
    system = load(FIXTURES / name)
    A = [[-1, 0, 0], [0, -2, 1], [1, 0, -3]]
    assert_matrices(system, A=A, B=[[1], [0], [0]], C=[[0, 1, 0]], E=np.diag([2.0, 1, 1]))
    assert (system.name, system.names) == ("two tanks", ("upper", "lower"))
    certificate = Certificate.load(FIXTURES / "format1_certificate.npz")
    assert (certificate.claim, certificate.upper) == ("hinf", 2.0)
    assert certificate.system_sha256 == system.sha256
    assert proof.check(system, certificate)


def test_format_2_opens_for_ever():
    """It has a drift, steps, a basis and a damping ratio. Never write it anew."""
    certificate = Certificate.load(FIXTURES / "format2_certificate.npz")
    frame = certificate.frame
    assert (certificate.rate, certificate.damping_ratio, frame.modes) == (0.125, 0.1, 1)
    assert frame.steps is not None and frame.T is not None
    assert proof.check(load(FIXTURES / "format2_certified.yaml"), certificate)
