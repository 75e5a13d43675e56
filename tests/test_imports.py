"""Imports point one way, as docs/architecture.md draws them."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1] / "netcert"
LEAVES = {"costs", "errors", "files", "machine", "options", "quantities", "result"}
MAY_IMPORT = {
    "model": set(),
    "proof": {"model"},
    "chordal": {"model"},
    "cones": {"chordal", "model"},
    "numerics": {"solvers", "proof", "model"},
    "framing": {"numerics", "proof", "model"},
    "lmi": {"numerics", "cones", "chordal", "model"},
    "solvers": {"cones", "chordal", "model"},
    "formats": {"proof", "model"},
    "families": {"formats", "model"},
    "analysis": {"framing", "numerics", "solvers", "lmi", "chordal", "formats", "proof", "model"},
    "synthesis": {"analysis", "numerics", "solvers", "lmi", "chordal", "formats", "model"},
    "report": {"analysis", "numerics", "solvers", "lmi", "proof", "model"},
    "batch": {"report", "analysis", "formats"},
    "screening": {"batch", "analysis", "families", "formats", "model"},
    "bench": {"batch", "numerics", "analysis", "families", "formats", "lmi", "cones", "model"},
}
# Within `analysis`, each imports only those before it.
LAYERS = [
    "work", "budget", "transforms", "planning", "evidence", "goal", "task", "routes", "search",
    "explain", "inquiry", "posing", "driver", "api",
]  # fmt: skip
PARTS = {path.stem for path in ROOT.iterdir() if not path.name.startswith(("_", "py."))}


def imported_by(paths):
    """The dotted names that these files import when they run, at any depth."""
    pending = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            pending.extend(ast.iter_child_nodes(node))


def parts_used(paths):
    return {
        name.split(".")[1] for name in imported_by(paths) if name.startswith("netcert.")
    } & PARTS


def test_every_part_has_its_place():
    assert {"cli", *LEAVES, *MAY_IMPORT} == PARTS


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_lies_below_it(package):
    assert parts_used((ROOT / package).rglob("*.py")) <= {package, *LEAVES, *MAY_IMPORT[package]}


def test_the_layers_of_the_analysis():
    folder = ROOT / "analysis"
    assert {path.stem for path in folder.iterdir() if not path.name.startswith("_")} == {*LAYERS}
    for height, layer in enumerate(LAYERS):
        paths = [*folder.glob(f"{layer}.py"), *folder.glob(f"{layer}/**/*.py")]
        names = [name for name in imported_by(paths) if name.startswith("netcert.analysis.")]
        assert {name.split(".")[2] for name in names} <= {*LAYERS[: height + 1]}, layer


def test_only_the_referee_and_verify_call_the_checker():
    paths = [path for part in ("analysis", "numerics") for path in (ROOT / part).rglob("*.py")]
    callers = {path.stem for path in paths if ".check(" in path.read_text(encoding="utf-8")}
    assert callers == {"referee", "api"}


def test_the_leaves_import_no_package():
    assert parts_used(ROOT / f"{leaf}.py" for leaf in LEAVES) <= LEAVES


def test_the_checker_stands_on_numpy_and_scipy_alone():
    paths = [*(ROOT / "proof").rglob("*.py"), *(ROOT / "model").glob("*.py")]
    outside = {name.split(".")[0] for name in imported_by(paths)} - sys.stdlib_module_names
    assert outside == {"netcert", "numpy", "scipy"}
    assert parts_used(paths) == {"proof", "model", "errors"}


def test_the_solvers_know_nothing_of_systems():
    paths = [
        path for part in ("solvers", "cones", "chordal") for path in (ROOT / part).rglob("*.py")
    ]
    from_model = {name for name in imported_by(paths) if name.startswith("netcert.model")}
    assert {name.split(".")[2] for name in from_model} <= {
        "Partition",
        "Sparse",
        "pattern_of",
        "matrices",
        "ordering",
    }
