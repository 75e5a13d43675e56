"""Samples of the time and memory of every step that the search takes on a range of models."""

import ctypes
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse as sp

import netcert
from benchmarks import frames
from benchmarks.fit_costs.tracing import Sample, Traced, seconds, tracing
from benchmarks.time_limits import dense, random_graph, with_ports
from netcert import costs
from netcert.analysis.goal import Goal
from netcert.analysis.posing import is_descriptor, posed
from netcert.analysis.search.climb import Search
from netcert.analysis.task import NOT_APPLICABLE
from netcert.analysis.transforms.frames import in_better_bases
from netcert.analysis.transforms.view import View
from netcert.analysis.work import Work
from netcert.families import generate
from netcert.numerics.linear_algebra import factor
from netcert.numerics.spectrum import estimate_spectrum
from netcert.options import Options
from netcert.proof import Checker
from tests.analysis.rigid_networks import rigid_network

# A limit makes the predictions count the fill.
TIME_LIMIT = 30.0
# Seconds and bytes that a step may take whatever the model's size, as in panels and caches.
OVERHEAD_SECONDS, OVERHEAD_BYTES = 0.2, 4e8
# A prediction is for a step that works.
FAILURES = (NOT_APPLICABLE, "out of time", "no improvement", "no solution")


def heat(side: int, dimensions: int) -> sp.sparray:
    A = line = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        A = sp.kronsum(A, line)
    return A


def constrained(side: int, states: int) -> netcert.System:
    """A mesh in which only so many nodes store anything."""
    A = heat(side, 2)
    stores = np.random.default_rng(0).permutation(side * side) < states
    return netcert.System(A, E=sp.diags_array(1.0 * stores))


MODELS = [
    lambda: dense(250, 1.1),
    lambda: dense(450, 1.1),
    lambda: dense(900, 1.1),
    lambda: generate("chain", n=10_000),
    lambda: generate("chain", n=3000, signed=True),
    lambda: generate("chain", n=15_000, signed=True),
    lambda: generate("chain", n=1000, shift=-0.05),
    lambda: generate("chain", n=1000, signed=True, shift=-0.05),
    lambda: generate("tree", n=1000, signed=True, states=3),
    lambda: generate("tree", n=300, signed=True, seed=4),
    lambda: generate("geometric", n=500, signed=True),
    lambda: generate("mesh", n=4900, states=2),
    lambda: generate("mesh", n=4900, signed=True, states=2),
    lambda: generate("mass-spring", n=800),
    lambda: generate("mass-spring", n=50_000, dashpot=0),
    lambda: generate("mass-spring", n=300, damping=0, dashpot=-0.01),
    lambda: generate("platoon", n=2000),
    lambda: generate("thermal", n=10_000),
    lambda: with_ports(generate("chain", n=2000, signed=True).A),
    lambda: with_ports(heat(70, 2)),
    lambda: with_ports(heat(250, 2)),
    lambda: with_ports(heat(18, 3)),
    lambda: with_ports(rigid_network(2, 1500, "oscillating", sampled=False).A),
    lambda: random_graph(2000),
]
FRAMED = [
    frames.mesh,
    lambda: frames.ring(20_000),
    lambda: constrained(50, 300),
    lambda: constrained(100, 700),
]


def samples() -> Iterator[Sample]:
    for options in ({}, {"solver": "ipm"}):  # these compile the kernels
        netcert.h2(generate("chain", n=200), **options)
    for build in MODELS:
        system = build()
        yield from _factorisation(system)
        for ask in (netcert.h2, netcert.hinf):
            yield from _steps(ask, system)
    for build in FRAMED:
        yield _frame(build())
    for order in (150, 400):
        yield _basis(dense(order, 1.1))
    yield from _spectrum(generate("mass-spring", n=1200))


def _steps(ask: object, system: netcert.System) -> list[Sample]:
    found, attempt = [], Search._attempt

    def measured(search: Search, step: object, *rest: object) -> None:
        count, kind = len(search.attempts), re.sub(r" within \d+ hops|,.*", "", step.method)
        _, size = _seconds_and_bytes(attempt, search, step, *rest)
        for record in search.attempts[count:]:
            if not record["outcome"].startswith(FAILURES):
                found.append(Sample(kind, step.seconds, record["seconds"], OVERHEAD_SECONDS))
                found.append(Sample(f"{kind}, bytes", step.bytes, size, OVERHEAD_BYTES))

    with tracing(), mock.patch.object(Search, "_attempt", measured):
        ask(system, time_limit=TIME_LIMIT, threads=1)
    return [each for each in found if isinstance(each.predicted, Traced) and _is_notable(each)]


def _is_notable(sample: Sample) -> bool:
    return max(sample.predicted, sample.measured) > sample.overhead / 4


def _seconds_and_bytes(function: Callable, *arguments: object) -> tuple[float, int]:
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _memory("VmRSS")
    return seconds(function, *arguments), _memory("VmHWM") - before


def _memory(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _factorisation(system: netcert.System) -> Iterator[Sample]:
    with tracing():
        predicted = Work(system, counts_fill=True).seconds(0, 1)
    # Only where there is much fill do the operations outweigh the rest.
    if predicted > OVERHEAD_SECONDS / 10:
        yield Sample("factorisation", predicted, seconds(factor, system.A - system.E))


def _frame(system: netcert.System) -> Sample:
    goal = Goal("stability", Options(ignore_drift=True, time_limit=TIME_LIMIT), View(system))
    with tracing():
        predicted = goal.work.frame_seconds
    return Sample("frame", predicted, seconds(posed, goal, Checker(system), is_descriptor(goal)))


def _spectrum(system: netcert.System) -> list[Sample]:
    spent, size = _seconds_and_bytes(estimate_spectrum, system, order := system.states)
    with tracing():
        return [
            Sample("all eigenvalues", costs.ALL_EIGENVALUES * order**3, spent),
            Sample("all eigenvalues, bytes", costs.EIGENVALUE_BYTES * order**2, size),
        ]


def _basis(system: netcert.System) -> Sample:
    bases = in_better_bases(View(system), Checker(system), ports=True)
    with tracing():
        predicted = costs.BASIS * system.states**3
    return Sample("basis", predicted, seconds(next, bases, None))
