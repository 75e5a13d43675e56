"""Every kernel explains its compilation, and only when there is one."""

import importlib

import numba
import pytest

from netcert.solvers.ipm.native import kernel


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr("netcert.solvers.ipm.native._announcer.said", set())
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("doubling").double


def test_a_kernel_is_announced_until_it_is_cached(source, caplog, monkeypatch):
    assert kernel(source)(2) == 4
    assert caplog.messages == ["compiling a numerical kernel; this takes a few seconds, once"]
    monkeypatch.setattr("netcert.solvers.ipm.native._announcer.said", set())
    assert kernel(source)(3) == 6
    assert len(caplog.messages) == 1


def test_a_kernel_with_nowhere_to_be_cached_says_what_to_do(source, caplog):
    assert kernel(eval("lambda x: 2 * x", {"__name__": "doubling"}))(2) == 4
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_functions_of_other_programs_are_not_announced(source, caplog):
    assert numba.njit(source)(2) == 4
    assert not caplog.messages
