import errno
import os

import pytest

from netcert.errors import InputError
from netcert.files import replacing, require_writable
from tests.formats.support import refusal, written


def test_the_file_changes_only_at_the_end_and_keeps_its_mode_and_links(tmp_path):
    target = written(tmp_path / "out", "old")
    target.chmod(0o640)
    (tmp_path / "link").symlink_to(target)
    with replacing(tmp_path / "link") as file:
        file.write(b"new")
        file.flush()
        assert target.read_text() == "old"
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)
    assert sorted(os.listdir(tmp_path)) == ["link", "out"]


def test_an_interrupt_leaves_the_old_file_and_no_other(tmp_path):
    target = written(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt), replacing(target) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (target.read_text(), os.listdir(tmp_path)) == ("old", ["out"])


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with (
        pytest.raises(InputError, match="out: cannot write: No space"),
        replacing(tmp_path / "out"),
    ):
        pass
    assert not os.listdir(tmp_path)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with replacing(tmp_path / "pipe") as file:
        file.write(b"new")
    assert os.read(reader, 9) == b"new"
    os.close(reader)


def test_an_input_is_protected_under_any_name(tmp_path):
    model = written(tmp_path / "sys.yaml", "A: -1")
    (tmp_path / "soft").symlink_to(model)
    (tmp_path / "hard").hardlink_to(model)
    for name in ("sys.yaml", "soft", "hard"):
        assert "input file" in refusal(tmp_path / name, require_writable, inputs=[model])


def test_unwritable_paths_are_found_without_leaving_a_trace(tmp_path):
    require_writable(tmp_path / "out")
    assert "folder does not exist" in refusal(tmp_path / "absent/out", require_writable)
    assert "is a folder" in refusal(tmp_path, require_writable)
    assert "cannot write" in refusal(tmp_path / ("x" * 300), require_writable)
    assert not os.listdir(tmp_path)
