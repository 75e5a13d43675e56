"""Bad usage gets status 2 and one message, before any solving, and costs no file."""

import shutil
import sys

import pytest

from tests.cli.running import SAMPLES, TANKS, netcert


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("netcert.analysis.analyse", lambda *_: pytest.fail("it began to solve"))
    shutil.copy(TANKS, "sys.yaml")
    shutil.copy(SAMPLES / "valley.m", "case.yaml")
    (tmp_path / "link.yaml").symlink_to("sys.yaml")
    (tmp_path / "preset.yaml").write_text("gap: 0.1")
    (tmp_path / "outer.yaml").write_text("A: {file: inner.csv}")
    (tmp_path / "inner.csv").write_text("-1")
    (tmp_path / "gain.yaml").write_text("D: 2")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    yield
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Usage: netcert"),
        ("hinff", "No such command"),
        ("hinf --solvr scs", "--solver"),
        ("hinf absent.yaml", "absent.yaml"),
        ("hinf --solver nope", "error: no SDP solver named 'nope'"),
        ("hinf --gap 5", "a fraction from 0 to 1"),
        ("hinf --max nan", "--max is nan"),
        ("hinf --lyapunov blocks", "--lyapunov is 'blocks'"),
        ("hinf --decay 1", "--decay applies to stability"),
        ("stability --max 1", "--max applies to h2 and hinf"),
        ("hinf --json --quiet", "choose one"),
        ("hinf --map A", "MATRIX=VARIABLE"),
        ("hinf --map A=a,A=b", "mapped twice"),
        ("hinf --dt -1", "dt is -1"),
        ("hinf --certificate absent/proof.npz", "folder does not exist"),
        ("hinf --certificate .", "this is a folder"),
        ("hinf --certificate -", "needs a file name"),
        ("hinf --certificate sys.yaml", "input file"),
        ("hinf --certificate link.yaml", "input file"),
        ("hinf --config preset.yaml --certificate preset.yaml", "input file"),
        ("stability outer.yaml --certificate inner.csv", "input file"),
        ("hinf --certificate a.png --plot ./a.png", "two outputs"),
        ("hinf --plot picture.doc", "picture.doc"),
        ("inspect --lyapunov auto", "neighbors:K"),
        ("inspect outer.yaml --analysis h2", "outer.yaml: h2 needs inputs and outputs"),
        ("verify sys.yaml sys.yaml", "sys.yaml"),
        ("convert sys.yaml link.yaml", "input file"),
        ("convert sys.yaml out.txt", "must end in"),
        ("export --analysis h2 -o sys.yaml", "input file"),
        ("export gain.yaml --analysis hinf -o out.dat-s", "gain.yaml: a static gain"),
        ("export -o out.dat-s", "--analysis"),
        ("generate chain", "--output"),
        ("generate chain -n 0 -o out.npz", "at least 1"),
        ("generate swing --case case.yaml -o case.yaml", "input file"),
        ("generate swing --case absent.m -o out.yaml", "absent.m"),
    ],
)
def test_refusal(line, message):
    outcome = netcert(*line.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert "\\n" not in outcome.err and "Traceback" not in outcome.err


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    for name in {"matplotlib", *(each for each in sys.modules if each.startswith("matplotlib"))}:
        monkeypatch.setitem(sys.modules, name, None)
    outcome = netcert("hinf", "--plot", "gain.png")
    assert outcome.status == 2 and 'pip install "netcert[plot]"' in outcome.err
