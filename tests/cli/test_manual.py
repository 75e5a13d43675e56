"""Every command in the manual runs and prints what is shown, and every option is in the manual."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from netcert.families import FAMILIES
from tests.cli.running import ROOT, SAMPLES, TANKS, environment, netcert
from tests.cli.transcripts import agrees, commands_of

PAGES = {
    page.name: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
PATH = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])


def run_line(command, last_status):
    """A plain netcert command runs in this process, to save the time of starting another."""
    if re.fullmatch(r"netcert [-\w./:=, ]*(#.*)?", command):
        outcome = netcert(*shlex.split(command, comments=True)[1:])
        return outcome.status, outcome.err + outcome.out
    finished = subprocess.run(
        ["sh", "-c", f"exec 2>&1; (exit {last_status}); {command}"],
        env=environment(PATH=PATH),
        stdout=subprocess.PIPE,
        text=True,
        timeout=300,
    )
    return finished.returncode, finished.stdout


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("sample_systems", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize(
    "page", sorted(name for name, text in PAGES.items() if "```console" in text)
)
def test_page(page, checkout):
    status = 0
    for command, shown in commands_of(PAGES[page]):
        status, printed = run_line(command, status)
        # Only a first run says that it is compiling.
        printed = re.sub(r"(?m)^note: .*compil.*\n", "", printed)
        if shown.strip():
            assert agrees(shown, printed), f"$ {command}\n{printed}"
            assert status in ((2,) if "error:" in shown else (0, 1, 3)), command
        else:
            assert status == 0, f"$ {command}\n{printed}"


def test_the_comparison_notices_a_stale_page():
    printed = "STABLE: at most 1.501\n\nModel\n  3 states\n\nTime (seconds)\n  0.31\n"
    assert agrees("STABLE: at most 1.5\n...\n3 states", printed)
    for stale in (
        "STABLE: at most 1.6\n...",
        "...\n4 states",
        "STABLE: at most 1.5",
        "UNSTABLE\n...",
    ):
        assert not agrees(stale, printed)


def test_each_sample_suggests_a_command_that_works(checkout):
    for sample in [*SAMPLES.glob("*.yaml"), *SAMPLES.glob("*.m")]:
        (command,) = re.findall(r"(?m)^[#%].*  (netcert .*)", sample.read_text())
        assert run_line(command, 0)[0] == (sample.stem == "unstable"), command


@pytest.mark.parametrize(
    ("page", "commands"),
    [
        ("commands.md", ["stability", "h2", "hinf", "verify", "inspect", "convert"]),
        ("families.md", [f"generate {family}" for family in FAMILIES]),
    ],
)
def test_every_option_is_documented(page, commands):
    helps = "".join(netcert(*command.split(), "--help").out for command in commands)
    flags = set(re.findall(r"--[a-z][-a-z]+", helps)) - {"--help", "--output"}
    assert flags and not [flag for flag in flags if flag not in PAGES[page]]


@pytest.mark.parametrize("command", ["hinf", "inspect"])
def test_every_json_key_is_documented(command):
    keys = netcert(command, TANKS, "--json").json
    assert not [key for key in keys if f"`{key}`" not in PAGES["commands.md"]]


def test_the_model_and_the_program_in_the_readme(checkout, capsys):
    blocks = dict(re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGES["README.md"]))
    Path("sys.yaml").write_text(blocks["yaml"])
    assert [netcert(command).status for command in ("stability", "h2")] == [0, 0]
    # The model is positive, so its gain peaks at rest: -C A^-1 B = 1/2.
    assert 0.5 <= netcert("hinf", "--solver", "scs", "--json").json["upper"] < 0.51
    exec(blocks["python"], {})
    verdict, lower, upper = capsys.readouterr().out.split()
    assert verdict == "stable" and 0.99 * float(upper) <= float(lower) <= float(upper)


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^-\w ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    page = ROOT / name if name == "README.md" else ROOT / "docs" / name
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", PAGES[name]):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"
