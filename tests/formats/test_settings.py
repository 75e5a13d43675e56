import pytest

from netcert.formats.yaml.settings import read_settings
from tests.formats.support import refusal, written


def test_values_and_lines(tmp_path):
    text = "Max-Iter: 2_000\ngap: 1e-3\nno_decompose: yes\nruns:\n- {n: [010, '7'], tol: ~}\n"
    path = written(tmp_path / "c.yaml", text.encode("utf-16"))
    settings = read_settings(path)
    runs = [{"n": [10, "7"], "tol": None}]
    assert settings == {"max_iter": 2000, "gap": 0.001, "no_decompose": True, "runs": runs}
    assert settings.place("gap") == f"{path}:2"
    assert settings["runs"][0].place() == f"{path}:5"


def test_a_spare_key_may_hold_anchors(tmp_path):
    path = written(tmp_path / "c.yaml", "base: &b {n: 1}\nrun: {<<: *b, seed: 2}")
    assert read_settings(path, ["run"]) == {"run": {"n": 1, "seed": 2}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gap: 1\nsolvr: ipm", "c.yaml:2: unknown key 'solvr'. Did you mean 'solver'?"),
        ("gap: 1\nGAP: 2", "c.yaml:2: duplicate key 'GAP', first on line 1"),
        ("- gap", "c.yaml:1: expected settings, one `key: value` on each line"),
        ("", "c.yaml: the file is empty"),
    ],
)
def test_refusals(tmp_path, text, expected):
    path = written(tmp_path / "c.yaml", text)
    assert refusal(path, read_settings, known=["gap", "solver"]) == expected
