import matplotlib
import numpy as np
import pytest

import netcert as library
from netcert import System
from netcert.report.plot import plot_result
from tests.cli.running import TANKS, netcert

ODD = {
    "static gain": ("hinf", System(D=[[2.0]]), "certified bound 2"),
    "no states": ("stability", System(D=[[2.0]]), "no states"),
    "zero gain": ("hinf", System(-1, 0, 1), "H-infinity norm"),
    "zero H2 norm": ("h2", System(-1, 0, 1), "No subsystem has a share"),
    "peak at infinity": ("hinf", System(-1, 1, -1, 2), "at infinity"),
    "sampled": ("hinf", System(-0.5, 1, 1, dt=0.1), "at 31.42"),
    "feedthrough": ("h2", System(-1, 1, 1, 1), "H2 norm is infinite"),
    "unstable": ("hinf", System(0.25, 1, 1), "growth rate 0.25"),
    "marginal": ("h2", System([[0, 2], [-2, 0]], [0, 1], [1, 0]), "frequency 2"),
}


@pytest.mark.parametrize(
    ("command", "name", "opening"),
    [
        ("inspect", "p.png", b"\x89PNG"),
        ("h2", "p.PDF", b"%PDF"),
        ("hinf", "p.svg", b"<?xml"),
    ],
)
def test_each_kind_of_file(tmp_path, command, name, opening):
    assert netcert(command, TANKS, "--plot", tmp_path / name).status == 0
    assert [path.read_bytes()[: len(opening)] for path in tmp_path.iterdir()] == [opening]


def test_another_suffix_is_refused_before_solving(tmp_path):
    outcome = netcert("hinf", TANKS, "--plot", tmp_path / "p.jpg")
    assert (outcome.status, outcome.out) == (2, "") and ".png, .svg or .pdf" in outcome.err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ODD)
def test_odd_results_get_a_picture_that_says_so(tmp_path, case):
    analysis, system, words = ODD[case]
    plot_result(system, getattr(library, analysis)(system), tmp_path / "p.svg")
    assert words in (tmp_path / "p.svg").read_text()


@pytest.mark.filterwarnings("error")
def test_names_are_plain_text_whatever_the_settings(tmp_path):
    names = [r"$\bad{$", "<b>\x1b[2J", "水槽"]
    system = System(-np.diag([1.0, 2, 3]), state_sizes=[1] * 3, names=names, name=r"$\worse{$")
    result = library.stability(system)
    with matplotlib.rc_context({"text.usetex": True}):
        for name in ("a.svg", "b.svg"):
            plot_result(system, result, tmp_path / name)
        assert matplotlib.rcParams["text.usetex"] and matplotlib.rcParams["text.parse_math"]
    picture = (tmp_path / "a.svg").read_text()
    assert names[0] in picture and "\x1b" not in picture and "<b>" not in picture
    assert picture == (tmp_path / "b.svg").read_text()
