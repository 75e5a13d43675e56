import math

import numpy as np
import pytest
import scipy.linalg as la

import netcert
from netcert.families import generate
from tests.analysis.precise import precise_gain, precise_h2
from tests.analysis.reference import exact_norm

ASK = {"h2": netcert.h2, "hinf": netcert.hinf}
RESONANT = netcert.System([[0, 1], [-1, -2e-6]], [0, 1], [1, 0])

# Each model with its H2 and H-infinity norms in closed form.
KNOWN = {
    "fast pole": (netcert.System(-2e15, 1, 3), 3 / math.sqrt(4e15), 1.5e-15),
    "sharp peak": (RESONANT, 500, 5e5),
    "sampled with feedthrough": (netcert.System(0.5, 1, 1, 2, dt=1), math.sqrt(4 + 4 / 3), 4),
    "peak at Nyquist": (netcert.System(-0.5, 1, 1, dt=0.1), math.sqrt(4 / 3), 2),
    "sampled static gain": (netcert.System(D=[[3, 4]], dt=1), 5, 5),
    "mass matrix": (netcert.System(-1, 1, 1, E=8), 0.25, 1),
    "hidden stable mode": (netcert.System(np.diag([-1, -1e-9]), [1, 0], [1, 1]), 0.5**0.5, 1),
}


@pytest.mark.parametrize("analysis", ASK)
@pytest.mark.parametrize("name", KNOWN)
def test_a_known_norm_is_bracketed(name, analysis):
    system, *norms = KNOWN[name]
    norm, result = norms[analysis == "hinf"], ASK[analysis](system)
    assert (result.verdict, result.status, result.infinite) == ("stable", 0, False)
    assert 0.999 * norm < result.lower <= norm * (1 + 1e-12) and norm <= result.upper < 1.001 * norm
    assert result.certificate.upper == result.upper and netcert.verify(system, result.certificate)


def test_the_peak_frequency_is_in_the_users_time_or_none_at_infinity():
    assert netcert.hinf(
        netcert.System(1e6 * RESONANT.A, RESONANT.B, RESONANT.C)
    ).peak_frequency == pytest.approx(1e6)
    high_pass = netcert.hinf(netcert.System(-1, 1, -1, 1))
    assert high_pass.peak_frequency is None and 0.999 < high_pass.lower <= 1 < high_pass.upper


@pytest.mark.parametrize("analysis", ASK)
def test_a_smaller_gap_is_honoured(analysis):
    result = ASK[analysis](generate("ring", n=3, signed=True, states=2), gap=1e-7)
    assert 0 <= result.upper - result.lower <= 1e-7 * result.upper and result.reason is None


def test_a_companion_form_over_seven_decades_is_bracketed():
    A = la.companion(np.poly(-np.logspace(-3.5, 3.5, 8)))
    system = netcert.System(A, np.eye(8)[0], np.eye(8)[-1])
    for result, norm in (
        (netcert.h2(system), precise_h2(system)),
        (netcert.hinf(system), precise_gain(system, 0.0)),
    ):
        assert 0.99 * result.upper < result.lower <= norm <= result.upper


@pytest.mark.skipif(np.finfo(np.longdouble).nmant < 63, reason="needs extended precision")
def test_a_rotated_sampled_jordan_block_is_bracketed():
    basis = la.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    A = basis @ (0.9 * np.eye(6) + 1.5 * np.eye(6, k=1)) @ basis.T
    system = netcert.System(A, np.ones(6), np.arange(6), dt=1)
    for result, norm in (
        (netcert.h2(system), precise_h2(system)),
        (netcert.hinf(system), precise_gain(system, 0.0)),
    ):
        assert 0.99 * result.upper < result.lower <= norm <= result.upper


def test_a_platoon_that_amplifies_by_ten_decades_is_bracketed():
    system = generate("platoon", n=40, headway=0)
    for result in (netcert.h2(system), netcert.hinf(system)):
        assert result.lower > max(0.99 * result.upper, 1e8)


@pytest.mark.parametrize("analysis", ASK)
@pytest.mark.parametrize(("B", "C"), [([0, 0], [1, 1]), ([1, 1], [0, 0]), ([1, 0], [0, 1])])
@pytest.mark.parametrize("solver", ["auto", "ipm"])
def test_a_transfer_function_of_zero_gets_a_tiny_bound(analysis, B, C, solver):
    result = ASK[analysis](netcert.System([[-1, 1], [0, -2]], B, C), solver=solver)
    assert result.status == 0 and not result.lower and result.upper < 1e-3


@pytest.mark.parametrize("ask", ASK.values())
def test_an_unstable_model_has_infinite_norms_even_if_the_mode_is_hidden(ask):
    result = ask(netcert.System(np.diag([1, -1]), [0, 1], [0, 1]))
    assert (result.verdict, result.status, result.infinite) == ("unstable", 1, True)
    assert result.upper is None and result.lower is None


@pytest.mark.parametrize("ask", ASK.values())
def test_a_norm_needs_inputs_and_outputs(ask):
    with pytest.raises(netcert.InputError, match="no inputs"):
        ask(netcert.System([[-1]], C=[[1]]))


def test_feedthrough_makes_h2_infinite_unless_ignored_and_the_certificate_says_so():
    system = netcert.System(-2, 1, 1, 3)
    result = netcert.h2(system)
    assert (result.verdict, result.status, result.infinite) == ("stable", 1, True)
    ignored = netcert.h2(system, ignore_feedthrough=True)
    assert ignored.lower <= 0.5 <= ignored.upper and ignored.certificate.ignore_feedthrough
    assert netcert.verify(system, ignored.certificate)
    assert not netcert.verify(system, netcert.h2(netcert.System(-2, 1, 1)).certificate)
    with pytest.raises(netcert.InputError, match="continuous time"):
        netcert.h2(netcert.System(0.5, 1, 1, 3, dt=1), ignore_feedthrough=True)


@pytest.mark.parametrize("analysis", ASK)
@pytest.mark.parametrize(("factor", "status"), [(2, 0), (1 + 1e-6, 0), (1 - 1e-6, 1), (0, 1)])
def test_max_is_settled_either_way(analysis, factor, status):
    system = generate("chain", n=3, signed=True, states=2)
    limit = factor * exact_norm(system, analysis)
    result = ASK[analysis](system, max=limit)
    assert (result.verdict, result.status) == ("stable", status)
    assert result.lower > limit if status else result.upper <= limit


def test_max_inside_the_bracket_of_a_named_pattern_is_undecided():
    system = generate("chain", n=5, states=3)
    result = netcert.h2(system, lyapunov="block", max=1.01 * exact_norm(system, "h2"))
    assert result.status == 3 and "--lyapunov auto" in result.reason
