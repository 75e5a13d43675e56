"""What only a real process shows: pipes, terminals, encodings, signals and start-up."""

import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from netcert import __version__
from tests.cli.running import COMMAND, TANKS, UNSTABLE, environment, netcert, process

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and signals")
COLOUR = re.compile(rb"\x1b\[[\d;]*3\dm")


def on_a_terminal(*arguments, **variables):
    reader, writer = os.openpty()
    process(*arguments, stdout=writer, TERM="xterm", **variables)
    try:
        return os.read(reader, 100_000)
    finally:
        os.close(reader), os.close(writer)


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from netcert.cli import run\n"
        "for line in ('', 'hinf', 'generate chain'): assert run([*line.split(), '--help']) == 0\n"
        "assert not {'numpy', 'scipy', 'rich', 'yaml'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_a_quiet_answer_about_arrays_loads_no_terminal_parser_or_compiler(tmp_path):
    np.savez(tmp_path / "lag.npz", A=[[-1.0]], B=[[1.0]], C=[[1.0]])
    script = (
        "import sys; from netcert.cli import run\n"
        "for style in ('-q', '--json'): assert run(['hinf', sys.argv[1], style]) == 0\n"
        "assert not {'rich', 'yaml', 'numba'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "lag.npz"]
    assert subprocess.run(command, capture_output=True).returncode == 0


def test_version():
    assert process("--version").stdout.split() == [b"netcert", __version__.encode()]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("hi", "hinf"), ("generate mass", "mass-spring"), ("h2 --lyapunov n", "neighbors")],
)
def test_completion(typed, offered):
    words = {"COMP_WORDS": f"netcert {typed}", "COMP_CWORD": str(len(typed.split()))}
    finished = process(_NETCERT_COMPLETE="bash_complete", **words)
    assert (finished.returncode, finished.stdout.decode().split()) == (0, [f"plain,{offered}"])


@posix_only
@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["stability", TANKS], 0), (["stability", UNSTABLE, "--json"], 1), (["--help"], 0)],
)
def test_a_closed_pipe_leaves_the_status_alone(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    finished = process(*arguments, stdout=writer)
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (status, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_behind_stdout_is_reported():
    with open("/dev/full", "wb") as full:
        finished = process("--version", stdout=full)
        assert process("nonsense", stderr=full).returncode == 2
    assert finished.returncode == 2 and b"standard output cannot be written" in finished.stderr


def test_standard_input_and_a_narrow_encoding():
    model = "{name: Küche → Flur, A: -1}".encode()
    finished = process("stability", "-", input=model, PYTHONIOENCODING="cp437")
    assert finished.returncode == 0
    assert "Model: Küche \\u2192 Flur" in finished.stdout.decode("cp437")


@posix_only
def test_colour_needs_a_terminal_and_yields_to_no_color():
    assert COLOUR.search(on_a_terminal("stability", TANKS))
    plain = on_a_terminal("stability", TANKS, NO_COLOR="1")
    assert b"STABLE" in plain and not COLOUR.search(plain)


@posix_only
def test_ctrl_c():
    pipes = dict.fromkeys(("stdin", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [*COMMAND, "stability", "-", "-v"],
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as running:
        assert b"reading standard input" in running.stderr.readline()
        running.send_signal(signal.SIGINT)
        assert running.wait(timeout=60) == 130
        assert running.stderr.read().endswith(b"\ninterrupted\n")


@posix_only
def test_ctrl_c_inside_compiled_code():
    """A long key derivation stands for a solver: one call that never looks for signals."""
    script = (
        "import hashlib, os, signal, threading\n"
        "from netcert.cli.interrupts import watch_for_interrupt\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler); watch_for_interrupt()\n"
        "threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
        "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (finished.returncode, finished.stderr.strip()) == (130, b"interrupted")


@pytest.mark.parametrize("missing", ["click", "rich", "numpy"])
def test_a_broken_installation_is_a_fault(missing):
    script = f"import sys; sys.modules[{missing!r}] = None; from netcert.cli import main; main()"
    finished = subprocess.run([sys.executable, "-c", script, "h2", TANKS], capture_output=True)
    assert finished.returncode == 4 and missing.encode() in finished.stderr


@pytest.mark.parametrize("command", ["stability", "inspect"])
@pytest.mark.parametrize("rest", ["A: 1", "A: [[1, 2]]"])
def test_names_stay_plain_text(tmp_path, command, rest):
    name = r"[red]:smile:\e[2J[/x]"
    (tmp_path / "m.yaml").write_text(
        f'{{name: "{name}", subsystems: [{{name: "{name}", {rest}}}]}}'
    )
    outcome = netcert(command, tmp_path / "m.yaml")
    assert r"[red]:smile:\x1b[2J[/x]" in outcome.out + outcome.err
    assert "\x1b" not in outcome.out + outcome.err


@posix_only
def test_ctrl_c_inside_scs_leaves_stdout_empty(tmp_path):
    """SCS catches the signal itself, and prints that it has failed."""
    netcert("generate", "chain", "-n", 10, "-o", tmp_path / "m.npz")
    script = (
        "import os, scs, signal, threading\n"
        "from netcert.cli import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "solve = scs.SCS.solve\n"
        "def interrupted(*given, **named):\n"
        "    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
        "    return solve(*given, **named)\n"
        "scs.SCS.solve = interrupted; main()"
    )
    line = "hinf m.npz --json --solver scs --lyapunov block --tol 1e-15 --max-iter 100000000"
    command = [sys.executable, "-c", script, *line.split()]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert (finished.returncode, finished.stdout) == (130, b"")
    assert finished.stderr.strip() == b"interrupted"
