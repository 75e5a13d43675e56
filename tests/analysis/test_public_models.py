import pytest

import netcert
from netcert.families import generate

# The H2 and H-infinity norms, from SciPy and slycot, to nine digits.
NORMS = {
    "slicot/building.mat": (0.00453006052, 0.00527633376),
    "slicot/pde.mat": (120.07408, 10.8358245),
    "slicot/cdplayer.mat": (1102128.91, 2319820.97),
    "slicot/heat.mat": (0.0112630442, 0.0561042218),
    "slicot/iss.mat": (0.0100572327, 0.115887314),
    "feeder/ieee5_data_A.csv": (2723.31777, 158.856462),
    "compleib/cm1.mat": (322.564523, 135546.845),
}
VERDICTS = {
    "compleib/ac10.mat": "unstable",
    "compleib/he6.mat": "unstable",
    "compleib/bdt2.mat": "marginal",
    "rail/rail_5177.mat": "stable",
}


@pytest.mark.parametrize("name", NORMS)
def test_published_norms_are_bracketed_within_one_percent(public_models, name):
    system = netcert.load(public_models / name)
    for result, norm in zip((netcert.h2(system), netcert.hinf(system)), NORMS[name], strict=True):
        assert 0.99 * result.upper <= result.lower <= norm * (1 + 1e-7) <= result.upper


@pytest.mark.parametrize("name", VERDICTS)
def test_published_verdicts(public_models, name):
    result = netcert.stability(netcert.load(public_models / name, map=dict.fromkeys("BCD", "")))
    assert (result.verdict, result.verified) == (VERDICTS[name], VERDICTS[name] != "marginal")


def test_every_grid_is_stable_and_has_a_rigid_mode_without_its_reference(public_models):
    cases = sorted(public_models.glob("grids/*.m"))
    assert cases
    for case in cases:
        assert netcert.stability(generate("swing", case=case)).verdict == "stable"
        assert "rigid" in netcert.stability(generate("swing", case=case, ungrounded=True)).reason
