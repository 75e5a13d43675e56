"""P = ZZ' + P0 and Q = ZZ' - P0, against the same matrices written out in fractions."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.formats.certificate import Certificate
from netcert.model import System, with_matrices
from netcert.proof import Claim, LowRank, check
from netcert.proof.bounds import magnitude
from netcert.proof.checker import _objections
from netcert.proof.uncertainty import Enclosed
from tests.formats.support import refusal
from tests.proof.models import gramian, lyapunov, random_model
from tests.proof.rational import base_of, holds, identity, is_positive_definite, rational

STATES, SMALL, LEVEL = 4, 1e-3, 200.0
# The check gives away 0.2 % of the slack.
SLIVER = 5e-3
BASES = {"upper": ("base", "mass", "stiffness"), "lower": ("base", "mass", "stiffness")}
BASES["hinf"] = ("base", "mass")
CASES = pytest.mark.parametrize(
    ("kind", "base", "dt"),
    [(kind, base, dt) for kind in BASES for base in BASES[kind] for dt in (None, 0.5)],
)


def model(base, dt, feedthrough):
    rng = np.random.default_rng(5)
    system = random_model(rng, STATES, dt, mass=True, feedthrough=feedthrough)
    if base == "base":
        return system
    E, K, skew = (rng.normal(size=(STATES, STATES)) / 4 for _ in range(3))
    E, K = (np.eye(STATES) + M @ M.T for M in (E, K))
    A = (skew - skew.T) / 4 * (base == "mass") - K
    return with_matrices(system, A=A if dt is None else E + A / 2, E=E)


def case(kind, base, dt):
    """A model and a true claim, in which ZZ' solves the Lyapunov or the Riccati equation."""
    system = model(base, dt, feedthrough=kind == "hinf" or dt is not None)
    A, B, C, D, E = (getattr(system, name).toarray() for name in "ABCDE")
    slack = np.full(STATES, SMALL / 10)
    if kind == "hinf":
        solve = la.solve_continuous_are if dt is None else la.solve_discrete_are
        inverse, weight = la.inv(E), D.T @ D / LEVEL - LEVEL * np.eye(2)
        X = solve(inverse @ A, inverse @ B, C.T @ C / LEVEL, weight, s=C.T @ D / LEVEL)
        X = inverse.T @ X @ inverse
        slack, bound = np.append(slack, [1, 1]), LEVEL + 2
    else:
        X = gramian(system, 0).toarray()
        norm = np.sqrt(np.trace(B.T @ X @ B) + np.sum(D**2))
        bound = norm * (1.1 if kind == "upper" else 0.9)
    Z = la.cholesky((X + X.T) / 2, lower=True)
    if base == "base":
        part = LowRank(Z, slack, lyapunov(system, SMALL * np.eye(STATES)))
    else:
        part = LowRank(Z, slack, form=base, weight=SMALL)
    if kind == "lower":
        return system, Claim("h2", lower=bound, Q_low_rank=part)
    return system, Claim("h2" if kind == "upper" else kind, upper=bound, P_low_rank=part)


def changed(claim, **changes):
    name = "P_low_rank" if claim.P_low_rank else "Q_low_rank"
    return replace(claim, **{name: replace(getattr(claim, name), **changes)})


def splits(system, claim):
    """Whether the separate inequalities of docs/certificates.md hold."""
    part, side = claim.P_low_rank or claim.Q_low_rank, 1 if claim.P_low_rank else -1
    A, B, C, D, E = (rational(getattr(system, name)) for name in "ABCDE")
    Z, P0, slack = rational(part.factor), base_of(system, part), np.diag(rational(part.slack))
    bound = Fraction(claim.upper or claim.lower)
    if claim.claim == "hinf":
        F, G, H = np.hstack([A, B]), np.hstack([E, 0 * B]), np.hstack([C, D])
        w = np.diag([0] * system.states + [1] * system.inputs)
        ports, beaten = H.T @ H / bound - bound * w + 2 * w * slack, slack - 2 * w * slack
    else:
        F, G, ports, beaten = A, E, C.T @ C, slack
        room = side * (bound**2 - np.sum((Z.T @ B) ** 2) - np.sum(D * D))
        if not is_positive_definite(room / system.inputs * identity(system.inputs) - B.T @ P0 @ B):
            return False

    def L(P):
        return F.T @ P @ G + G.T @ P @ F if system.dt is None else F.T @ P @ F - G.T @ P @ G

    return all(
        map(is_positive_definite, (P0, slack - side * (L(Z @ Z.T) + ports), -L(P0) - beaten))
    )


def assert_follows(case, good, bad):
    """Refused just past where the exact inequalities fail, and accepted a sliver before."""
    start = good
    assert splits(*case(good))
    assert not splits(*case(bad))
    for _ in range(16):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if splits(*case(middle)) else (good, middle)
    assert holds(*case(good))
    assert not check(*case(bad))
    assert check(*case(good + SLIVER * (start - good)))


@CASES
def test_the_bound(kind, base, dt):
    system, claim = case(kind, base, dt)
    name = "lower" if kind == "lower" else "upper"
    value = getattr(claim, name)

    def bounded(t):
        return system, replace(claim, **{name: t * value})

    assert_follows(bounded, 1, 2 if kind == "lower" else 0.5)


@CASES
def test_the_margin_of_the_base(kind, base, dt):
    system, claim = case(kind, base, dt)
    slack = (claim.P_low_rank or claim.Q_low_rank).slack
    of_states = np.arange(len(slack)) < STATES

    def raised(t):
        return system, changed(claim, slack=np.where(of_states, t * slack, slack))

    assert_follows(raised, 1, 1e2)


@CASES
def test_the_low_rank_part(kind, base, dt):
    system, claim = case(kind, base, dt)

    def louder(t):
        return with_matrices(system, C=t * system.C), claim

    assert_follows(louder, 1, 0.9 if kind == "lower" else 1.1)


@CASES
def test_units_do_not_matter(kind, base, dt, storage):
    system, claim = case(kind, base, dt)
    part, units = claim.P_low_rank or claim.Q_low_rank, np.ldexp(1.0, [-90, 0, 70, 20])
    T, inverse = np.diag(units), sp.diags_array(1 / units)
    scaled = System(T @ system.A @ T, T @ system.B, system.C @ T, system.D, T @ system.E @ T, dt)
    slack = part.slack * np.append(units**2, [1, 1])[: len(part.slack)]
    base = None if part.base is None else inverse @ part.base @ inverse
    assert check(scaled, changed(claim, factor=inverse @ part.factor, slack=slack, base=base))


@CASES
@pytest.mark.parametrize("name", "ABCDE")
def test_an_accepted_enclosure_holds_at_its_corners(kind, base, dt, name):
    system, claim = case(kind, base, dt)
    M, radius = getattr(system, name).toarray(), np.zeros(getattr(system, name).shape)
    for radius[0, 0] in 8.0 ** -np.arange(-1, 8):
        try:
            if not any(_objections(Enclosed(system, {name: magnitude(radius)}), claim)):
                break
        except InputError:
            continue
    else:
        needs_exact = {"base": "", "mass": "E", "stiffness": "A" if dt is None else "AE"}[base]
        assert name in needs_exact + "D" * (kind != "hinf" and dt is None)
        return
    for sign in (1, -1):
        assert splits(with_matrices(system, **{name: M + sign * radius}), claim)


@pytest.mark.parametrize("flaw", ["small core", "large basis", "nan"])
def test_the_factorisation_is_not_believed(flaw, monkeypatch):
    system, claim = case("upper", "base", None)
    false = with_matrices(system, C=1.1 * system.C)
    assert not holds(false, claim)
    left, right = {"small core": (1, 1e-9), "large basis": (2**20, 2**-20), "nan": (1, np.nan)}[
        flaw
    ]
    qr = la.qr

    def wrong(*arguments, **keywords):
        Q, R = qr(*arguments, **keywords)
        return left * Q, right * R

    monkeypatch.setattr(la, "qr", wrong)
    assert not check(false, claim)


def test_rounding_cannot_hide_a_residual():
    """In doubles, 2az^2 + c^2 is often zero or negative where it is truly above the slack."""
    rng, refuted = np.random.default_rng(0), 0
    for a, c in rng.uniform(1, 2, (60, 2)):
        part = LowRank(np.array([[c / np.sqrt(2 * a)]]), np.array([1e-20]), np.array([[1e-19]]))
        system, claim = System([[-a]], [1], [c]), Claim("h2", upper=9.0, P_low_rank=part)
        refuted += not holds(system, claim)
        assert not check(system, claim)
    assert refuted > 10


@pytest.mark.parametrize("form", [None, "stiffness"])
def test_an_unstable_model_is_refused_though_its_base_dissipates(form):
    base = {"form": form, "weight": 1.0} if form else {"base": -np.eye(1)}
    claim = Claim("h2", upper=9.0, P_low_rank=LowRank(np.zeros((1, 0)), np.array([0.5]), **base))
    assert "P0 > 0" in check(System([[1]], [1], [0.1]), claim).reason


def test_a_negative_mass_is_refused_though_it_dissipates():
    part = LowRank(np.zeros((1, 0)), np.array([0.5, 2]), form="mass", weight=1.0)
    claim = Claim("hinf", upper=9.0, P_low_rank=part)
    assert check(System([[-1]], [1], [0.1]), claim)
    assert "P0 > 0" in check(System([[-1]], [1], [0.1], E=[[-1]]), claim).reason


@pytest.mark.parametrize(("kind", "base"), [("hinf", "mass"), ("upper", "stiffness")])
def test_a_form_needs_a_symmetric_mass_in_discrete_time(kind, base):
    system, claim = case(kind, base, 0.5)
    leaning = with_matrices(system, E=system.E + 1e-12 * np.tri(STATES))
    assert "exactly symmetric E" in check(leaning, claim).reason


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"factor": np.ones((3, 2))}, "P_factor has shape (3, 2)"),
        ({"factor": np.ones(4)}, "P_factor has shape (4,)"),
        ({"factor": np.full((4, 1), np.nan)}, "must be finite"),
        ({"factor": np.full((4, 1), 1e200)}, "overflows"),
        ({"factor": sp.eye_array(4)}, "dense array"),
        ({"slack": np.zeros(4)}, "4 positive numbers"),
        ({"slack": np.ones(6)}, "4 positive numbers"),
        ({"base": np.eye(4)}, "either P_base"),
        ({"base": np.eye(4), "form": None}, "either P_base"),
        ({"base": np.tri(4), "form": None, "weight": None}, "not exactly symmetric"),
        ({"form": "damping"}, "mass or stiffness"),
        ({"form": "stiffness"}, "exactly symmetric A"),
        ({"weight": None}, "P_weight"),
        ({"weight": -1.0}, "not positive"),
    ],
)
def test_a_flawed_part_is_refused(changes, cause):
    system, claim = case("upper", "mass", None)
    assert cause in check(system, changed(claim, **changes)).reason


def test_what_the_check_would_not_look_at_is_refused():
    system, claim = case("hinf", "mass", None)
    part = claim.P_low_rank
    assert "holds P, P_low_rank" in check(system, replace(claim, P=np.eye(4))).reason
    assert "Q_low_rank" in check(system, replace(claim, Q_low_rank=part, lower=0.0)).reason
    assert "P_low_rank" in check(system, Claim("stable", form="mass", P_low_rank=part)).reason
    assert "no rate" in check(system, replace(claim, rate=0.1)).reason
    assert "of mass" in check(system, changed(claim, form="stiffness")).reason
    assert "zero" in check(system, replace(claim, upper=0.0)).reason
    assert "D is not zero" in check(system, case("upper", "mass", None)[1]).reason


@pytest.mark.parametrize(("above", "below"), list(product(["P", "base", "mass"], ["Q", "mass"])))
def test_either_side_may_be_of_low_rank_and_the_file_reads_back(above, below, tmp_path):
    system, upper = case("upper", "mass", None)
    lower, base = case("lower", "mass", None)[1], lyapunov(system, SMALL * np.eye(STATES))
    claim = {
        "P": Claim("h2", gramian(system, SMALL), upper.upper),
        "base": changed(upper, base=base, form=None, weight=None),
        "mass": upper,
    }[above]
    Q = {"Q": gramian(system, -SMALL)} if below == "Q" else {"Q_low_rank": lower.Q_low_rank}
    Certificate.of(replace(claim, lower=lower.lower, **Q), system).save(tmp_path / "proof.npz")
    again = Certificate.load(tmp_path / "proof.npz")
    assert np.load(tmp_path / "proof.npz")["format"] == (1 if above + below == "PQ" else 2)
    assert check(system, again)
    assert not check(system, replace(again, lower=upper.upper))
    assert not check(system, replace(again, upper=lower.lower))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format": 1}, "unknown key 'P_factor'"), ({"P_slack": None}, "P_slack is missing")],
)
def test_a_flawed_file_is_refused(change, cause, tmp_path):
    system, claim = case("upper", "mass", None)
    Certificate.of(claim, system).save(path := tmp_path / "proof.npz")
    arrays = dict(np.load(path)) | change
    np.savez(path, **{key: value for key, value in arrays.items() if value is not None})
    assert cause in refusal(path, Certificate.load)
