"""Fit netcert/costs.py on an idle Linux machine: python -m benchmarks.fit_costs [--write]

Every prediction is traced to the constants in it, so a new route's are fitted as soon as a model of
`steps.py` takes that route. One robust fit of the logarithms moves them all, no further than the
samples ask. It prints each kind of sample's measured over predicted, before and after.
"""

import ast
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from benchmarks.fit_costs import solvers, steps
from benchmarks.fit_costs.tracing import PRESENT, Constant, Sample, terms_of
from netcert import costs

# Moving a constant by some factor weighs as much as this share of missing a sample by it.
RELUCTANCE = 0.3
# Predicting too little is this many times as bad as predicting too much.
CAUTION = 1.5


def fit(samples: list[Sample]) -> dict[Constant, float]:
    """The factor for each constant."""

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        factors = dict(zip(PRESENT, np.exp(logarithms), strict=True))
        ratios = [(s.measured + s.overhead) / (s.under(factors) + s.overhead) for s in samples]
        errors = np.log(ratios)
        return np.append(errors * CAUTION ** (errors > 0), RELUCTANCE * logarithms)

    found = least_squares(residuals, np.zeros(len(PRESENT)), loss="soft_l1", f_scale=0.5)
    return dict(zip(PRESENT, np.exp(found.x), strict=True))


def report(samples: list[Sample], factors: dict[Constant, float]) -> None:
    kinds = defaultdict(list)
    for each in samples:
        kinds[each.kind].append(each.measured / np.array([each.predicted, each.under(factors)]))
    print(f"{'':42} samples   least, median and most: before, after")
    for kind, ratios in sorted(kinds.items()):
        spreads = np.quantile(ratios, [0, 0.5, 1], axis=0).T
        columns = "    ".join(" ".join(f"{each:6.2f}" for each in row) for row in spreads)
        print(f"{kind:42} {len(ratios):7}   {columns}")
    met = {name for each in samples for product in terms_of(each.predicted) for name, _ in product}
    print("Not sampled:", ", ".join(sorted({name for name, _ in PRESENT} - met)) or "none")


def rewritten(source: str, factors: dict[Constant, float]) -> str:
    """The same lines, with each constant to two digits."""

    def written(name: str, is_alone: bool) -> str:
        values = [float(f"{PRESENT[key] * factors[key]:.2g}") for key in PRESENT if key[0] == name]
        text = ", ".join(f"{v:g}" if v > 0.01 else f"{v:.1e}".replace("e-0", "e-") for v in values)
        return text if is_alone or len(values) == 1 else f"({text})"

    lines = source.splitlines(keepends=True)
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign):
            names = [each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
            values = (written(name, len(names) == 1) for name in names)
            lines[node.lineno - 1] = f"{', '.join(names)} = {', '.join(values)}\n"
    return "".join(lines)


def main() -> None:
    with threadpool_limits(1), np.errstate(all="ignore"):
        samples = [*solvers.samples(), *steps.samples()]
    factors, path = fit(samples), Path(costs.__file__)
    report(samples, factors)
    source = rewritten(path.read_text(encoding="utf-8"), factors)
    if "--write" in sys.argv:
        path.write_text(source, encoding="utf-8")
    else:
        print(source.partition("\n\ndef ")[0])


if __name__ == "__main__":
    main()
