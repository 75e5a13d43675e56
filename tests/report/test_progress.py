import logging
import math

from rich.spinner import Spinner

import netcert
from netcert.families import generate
from netcert.quantities import rounded_down, rounded_up
from netcert.report import progress


def test_the_status_line_follows_the_iteration_and_the_bracket(caplog, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BEFORE_STATUS", -math.inf)
    with caplog.at_level(logging.DEBUG, "netcert"):
        result = netcert.hinf(generate("chain", n=4, signed=True), lyapunov="block", solver="ipm")
    handler, lines = progress._Progress(verbose=False), []
    for record in caplog.records:
        handler.emit(record)
        lines.append(handler.status_line(Spinner("line")).plain)
    assert any(line.endswith("solving the block LMI with ipm, iteration 3") for line in lines)
    assert f"{rounded_down(result.lower)} <= norm <= {rounded_up(result.upper)}" in lines[-1]
    assert "iteration" not in lines[-1]
