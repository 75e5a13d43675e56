import math

import numpy as np
import pytest

import netcert
from netcert.analysis import analyse
from netcert.options import Options

LAG = netcert.System([[-1.0]], [[1.0]], [[1.0]])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gap", -0.1),
        ("gap", 5),
        ("gap", math.nan),
        ("max", -1),
        ("max", "3"),
        ("decay", -1),
        ("decay", math.inf),
        ("tol", 0),
        ("max_iter", 2.5),
        ("max_iter", True),
        ("time_limit", 0),
        ("threads", 0),
        ("lyapunov", "neighbors:0"),
        ("lyapunov", "banded"),
        ("solver", None),
        ("no_decompose", "yes"),
    ],
)
def test_a_bad_value_is_refused_by_its_flag(name, value):
    with pytest.raises(netcert.InputError, match="--" + name.replace("_", "-")):
        Options(**{name: value})


def test_letter_case_and_numpy_numbers_are_normalised():
    given = Options(solver="SCS", lyapunov="Block", threads=np.int64(2), no_decompose=np.True_)
    assert given == Options(solver="scs", lyapunov="block", threads=2, no_decompose=True)
    assert type(given.threads) is int


@pytest.mark.parametrize(
    ("analysis", "name", "value"),
    [
        ("stability", "gap", 0.01),
        ("stability", "max", 1),
        ("h2", "decay", 0.1),
        ("hinf", "ignore_feedthrough", True),
    ],
)
def test_an_option_of_another_analysis_is_refused_or_dropped_on_request(analysis, name, value):
    options = Options(**{name: value})
    with pytest.raises(netcert.InputError, match=f"not to {analysis}"):
        analyse(LAG, analysis, options)
    assert options.for_analysis(analysis) == Options()


def test_an_unknown_solver_is_refused_even_where_no_solver_is_needed():
    with pytest.raises(netcert.InputError, match="no SDP solver named 'simplex'"):
        netcert.stability(LAG, solver="simplex")
