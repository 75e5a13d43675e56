"""The swing model of a grid: its equations, its references and its islands."""

import numpy as np
import pytest

from netcert.errors import InputError
from netcert.families import generate
from tests.families.cases import BRANCHES, BUSES, GENERATORS, SMALL, case_text, swing

ISLANDS = case_text(
    [*BUSES, (40, 1), (41, 2), (42, 1), (50, 1)],
    [*GENERATORS, (41, 1)],
    [*BRANCHES, (40, 41, 0.1, 1), (41, 42, 0.1, 1), (30, 40, 0.1, 0)],
)


def test_the_equations(tmp_path, caplog):
    system = swing(tmp_path, SMALL, inertia=2, damping=0.5)
    assert system.names == ("bus 7", "bus 30")
    assert system.A.toarray().tolist() == [[-12, 8, 0], [0, 0, 1], [2, -2, -0.25]]
    assert system.B.toarray().tolist() == [[0], [0], [0.5]]
    assert system.C.toarray().tolist() == [[0, 0, 1]]
    assert "M = 2 and D = 0.5 are assumptions" in caplog.text


@pytest.mark.parametrize(
    ("buses", "generators", "branches"),
    [
        (BUSES, GENERATORS, [(1, 7, 1, 1), (7, 1, 1, 1), (7, 30, 0.25, 1)]),
        (BUSES, GENERATORS, [(1, 7, -0.5, 1), (7, 30, 0.25, 1)]),
        (BUSES, GENERATORS, [*BRANCHES, (1, 30, 0, 0), (7, 7, 0.1, 1)]),
        (BUSES, [*GENERATORS, (7, 0), (7, -1), (30, 1)], BRANCHES),
        ([(9, 4), *BUSES], [*GENERATORS, (9, 1)], [*BRANCHES, (9, 7, 0.1, 1)]),
    ],
    ids=["parallel", "series capacitor", "open and looped", "idle and twin units", "isolated bus"],
)
def test_equivalent_grids(tmp_path, buses, generators, branches):
    other = swing(tmp_path, case_text(buses, generators, branches))
    assert other.sha256 == swing(tmp_path, SMALL).sha256


def test_each_island_gets_a_reference(tmp_path, caplog):
    system = swing(tmp_path, ISLANDS)
    assert system.names == ("bus 7", "bus 30", "bus 40", "bus 42")
    assert np.linalg.eigvals(system.A.toarray()).real.max() < -0.01
    assert "grounded bus 41, 50" in caplog.text


def test_a_chosen_reference_replaces_only_that_of_its_island(tmp_path):
    assert swing(tmp_path, ISLANDS, reference=7).names == ("bus 1", "bus 30", "bus 40", "bus 42")


def test_an_ungrounded_grid_has_one_rigid_mode_for_each_island(tmp_path):
    eigenvalues = np.linalg.eigvals(swing(tmp_path, ISLANDS, ungrounded=True).A.toarray())
    assert np.count_nonzero(abs(eigenvalues) < 1e-9) == 3


def test_a_grid_may_have_no_generators(tmp_path):
    system = swing(tmp_path, case_text(BUSES, [], BRANCHES))
    assert (system.states, system.inputs, system.outputs) == (2, 0, 0)


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        (SMALL, {"reference": 2}, "bus 2 is not in service"),
        (SMALL, {"reference": 7, "ungrounded": True}, "one or the other"),
        (case_text([(1, 3)], [], []), {}, "nothing can move"),
        (case_text([(1, 4)], [], []), {}, "nothing can move"),
    ],
)
def test_refusals(tmp_path, text, parameters, message):
    with pytest.raises(InputError, match=message):
        swing(tmp_path, text, **parameters)


@pytest.mark.parametrize(("name", "states"), [("14_ieee", 17), ("1354_pegase", 1612)])
def test_public_grids(public_models, name, states):
    assert generate("swing", case=public_models / f"grids/pglib_opf_case{name}.m").states == states
