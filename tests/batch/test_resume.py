import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.batch.models import PATIENCE_SECONDS, by_file, lag, saved_rows, wait_until
from tests.cli.running import COMMAND, netcert


def resumed(*arguments):
    netcert("batch", *arguments, "-j1", "-o", "rows.jsonl", "--resume")
    return by_file(saved_rows("rows.jsonl"))


def test_only_what_changed_is_redone():
    paths = [lag(f"{name}.json") for name in ("same", "edited", "resampled", "unlisted")]
    before = resumed(*paths, "late.json")
    Path("same.json").write_text(Path("same.json").read_text() + "\n\n")
    lag("edited.json", -1)
    lag("late.json")
    model = json.loads(Path("resampled.json").read_text())
    Path("resampled.json").write_text(json.dumps(model | {"dt": 1}))
    after = resumed(os.path.abspath("same.json"), *paths[1:3], "late.json", "--threads", "1")
    redone = {file: row["verdict"] for file, row in after.items() if row != before[file]}
    assert redone == {
        "edited.json": "unstable",
        "resampled.json": "unstable",
        "late.json": "stable",
    }
    assert after.keys() == before.keys()
    assert resumed("same.json", "--decay", "3")["same.json"]["status"] == 1


def test_a_missing_certificate_is_made_again():
    paths = [lag("a.json"), lag("b.json")]
    before = resumed(*paths, "--certificates", "proofs")
    os.remove(before["b.json"]["certificate"])
    after = resumed(*paths, "--certificates", "proofs")
    assert after["a.json"] == before["a.json"]
    assert os.path.exists(after["b.json"]["certificate"])


def test_without_resume_the_named_rows_are_redone_and_the_others_stay():
    before = resumed(lag("a.json"), lag("b.json"))
    outcome = netcert("batch", "a.json", "-o", "rows.jsonl")
    after = by_file(saved_rows("rows.jsonl"))
    assert after["b.json"] == before["b.json"] and after["a.json"] != before["a.json"]
    assert "also holds 1 row" in outcome.out
    os.remove("a.json")
    assert "right folder" in netcert("batch", "a.json", "-o", "rows.jsonl", "--resume").err
    assert by_file(saved_rows("rows.jsonl")) == after


def _opened_for_writing(fifo):
    """This fails while no process has the pipe open for reading."""
    try:
        return os.open(fifo, os.O_WRONLY | os.O_NONBLOCK)
    except OSError:
        return None


def _has_no_reader(fifo):
    descriptor = _opened_for_writing(fifo)
    return descriptor is None or os.close(descriptor)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_batch_leaves_no_worker_and_resumes(number, status):
    paths = [lag("a.json"), lag("b.json"), "stuck.json", lag("c.json")]
    os.mkfifo("stuck.json")
    command = [*COMMAND, "batch", *paths, "-j1", "-o", "rows.jsonl"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as batch:
        try:
            writer = wait_until(lambda: _opened_for_writing("stuck.json"))
            os.killpg(batch.pid, number)
            assert b"Traceback" not in batch.communicate(timeout=PATIENCE_SECONDS)[1]
        finally:
            batch.kill()
    assert batch.returncode == status
    wait_until(lambda: _has_no_reader("stuck.json"))
    os.close(writer)
    before = by_file(saved_rows("rows.jsonl"))
    assert list(before) == paths[:2]
    os.remove("stuck.json")
    lag("stuck.json")
    after = resumed(*paths)
    assert list(after) == paths and before.items() <= after.items()


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
def test_files_of_format_1_resume(name):
    """These files were written by the first release. They must never be regenerated."""
    shutil.copytree(Path(__file__).parent / "format_1", ".", dirs_exist_ok=True)
    before = Path(name).read_bytes()
    flags = ["--analysis", "stability,h2,hinf", "--gap", "0.001", "--lyapunov", "dense", "--resume"]
    outcome = netcert("batch", "pair.yaml", "sampled.yaml", *flags, "-j1", "-o", name)
    assert outcome.status == 1 and "0 new and 6 kept" in outcome.out
    assert Path(name).read_bytes() == before
