import numpy as np

import netcert
from netcert import costs, lmi
from netcert.analysis.routes import lmis
from netcert.analysis.routes.norms import stored_energy
from netcert.analysis.search import climb, table
from netcert.families import generate
from tests.analysis.tasks import methods
from tests.cli.running import SAMPLES


def test_an_lmi_that_is_surely_out_of_reach_is_not_laid_out(monkeypatch):
    laid_out, lay_out = [], lmi.lay_out
    monkeypatch.setattr(lmi, "lay_out", lambda *how: laid_out.append(str(how[2])) or lay_out(*how))
    monkeypatch.setattr(costs, "RICCATI", 1.0)
    monkeypatch.setattr(costs, "LEAST_LMI", 0.1)
    A = np.random.default_rng(0).normal(size=(12, 12)) - 5 * np.eye(12)
    result = netcert.hinf(netcert.System(A, np.eye(12), np.eye(12), state_sizes=[1] * 12), gap=1e-9)
    assert set(laid_out) == {"block"} and result.upper


def test_h2_lmis_get_little_time_to_tighten_unless_there_is_a_specification(monkeypatch):
    late = table.Row(stored_energy.h2), table.Row(lmis.steps, insists=True)
    monkeypatch.setitem(table.NORMS, "h2", [table.Stage(table.TRIVIAL.until, row) for row in late])
    monkeypatch.setattr(costs, "BASIS", np.inf)
    monkeypatch.setattr(climb, "LONG_SHOT_SECONDS", 0.0)
    system = generate("mass-spring", n=6)
    loose = netcert.h2(system)
    assert methods(loose)[-1] == "stored energy"
    assert any("LMI" in each for each in methods(netcert.h2(system, max=0.99 * loose.upper)))


def test_no_long_shot_is_narrower_than_the_certificate_of_stability(monkeypatch):
    late = table.Row(stored_energy.h2), table.Row(lmis.steps)
    monkeypatch.setitem(table.NORMS, "h2", [table.Stage(table.TRIVIAL.until, row) for row in late])
    monkeypatch.setattr(costs, "BASIS", np.inf)
    system = generate("swing", case=SAMPLES / "valley.m")
    assert netcert.stability(system).lyapunov == "neighbors:1"
    tried = [each for each in methods(netcert.h2(system)) if "LMI" in each]
    assert tried[0].startswith("neighbors:1")
