"""Fit the coefficients of netcert/cones/cost.py to timings on this machine.

Each model is cut into cones of several sizes, and one thread's time per iteration is regressed on
the model's operation counts, with relative errors and no negative coefficient.
"""

import time
from unittest import mock

import numpy as np
from scipy.optimize import nnls

from netcert import cones, families, lmi, solvers
from netcert.cones import shape
from netcert.cones.cost import newton_seconds, projection_seconds
from netcert.solvers.admm.projection import Projection
from netcert.solvers.lanes import lanes_for

MODELS = [
    ("chain", {"n": 1000, "states": 1}, "block"),
    ("chain", {"n": 300, "states": 3}, "block"),
    ("chain", {"n": 100}, "block"),
    ("chain", {"n": 20, "states": 20}, "block"),
    ("tree", {"n": 100}, "block"),
    ("mesh", {"n": 100, "states": 2}, "block"),
    ("mesh", {"n": 256, "states": 2}, "block"),
    ("mass-spring", {"n": 400}, "neighbors"),
    ("ring", {"n": 40, "states": 4}, "neighbors"),
]
# Stand-ins for the cost model, which merge nothing, then ever more.
OVERHEADS = [0.0, 3e4, 1e6]


def programs():
    for family, parameters, pattern in MODELS:
        system = families.generate(family, **parameters)
        for overhead in OVERHEADS:
            cost = lambda rows, *_, overhead=overhead: overhead + rows**3  # noqa: E731
            with mock.patch.object(shape, "merging_seconds", cost):
                layout = lmi.lay_out(system, "hinf", lmi.Pattern.parse(pattern))
            if solvers.predict("ipm", layout.shape).seconds < 30:
                yield layout.shape.loads, lmi.assemble(layout).program


def seconds(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def newton_step(program):
    short, long = (
        seconds(solvers.solve, "ipm", program, solvers.Effort(max_iter=steps, threads=1))
        for steps in (1, 5)
    )
    return (long - short) / 4


def projection(program):
    entries = cones.triangle_entries(program)
    packed = np.random.default_rng(0).normal(size=len(entries.cone))
    with lanes_for(np.ones(1), 1) as lanes:
        return min(seconds(Projection(program, entries, lanes), packed) for _ in range(3))


def fit(title, counts, measured, current):
    relative = np.array([list(row.values()) for row in counts]) / np.array(measured)[:, None]
    scale = relative.max(axis=0)
    weights = nnls(relative / scale, np.ones(len(measured)))[0] / scale
    print(
        title, *(f"{w:.2g} {name}" for w, name in zip(weights, counts[0], strict=True)), sep="\n  "
    )
    for name, ratio in (
        ("this fit", relative @ weights),
        ("cost.py", np.divide(current, measured)),
    ):
        print(f"  {name} predicts {ratio.min():.2f} to {ratio.max():.2f} times the measured")


def main():
    solvers.prepare("ipm")
    counts, times, predicted = [], [], []
    for loads, program in programs():
        rows, pivots, passed = (each * 1.0 for each in (loads.rows, loads.pivots, loads.passed))
        front = pivots + passed
        terms = {"per cone": rows**0, "rows^2": rows**2, "rows^3": rows**3, "front^2": front**2}
        terms["rows * front"] = rows * front
        terms["factoring"] = pivots * (pivots**2 / 3 + front * passed)
        counts.append({name: term.sum() for name, term in terms.items()})
        times.append((newton_step(program), projection(program)))
        predicted.append(
            [f(rows, pivots, passed).sum() for f in (newton_seconds, projection_seconds)]
        )
    (newton, project), (newton_now, project_now) = np.transpose(times), np.transpose(predicted)
    fit("Newton step", counts, newton, newton_now)
    fit("Projection", [dict(list(row.items())[:3]) for row in counts], project, project_now)


if __name__ == "__main__":
    main()
