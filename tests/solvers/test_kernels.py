"""The compiled engine against dense NumPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from netcert import cones, lmi, solvers
from netcert.machine import THREADED_ORDER
from netcert.solvers.ipm.engine import Engine
from netcert.solvers.ipm.schedule import balanced_tree, share_out
from netcert.solvers.lanes import Lanes
from tests.lmi.dense import cone_matrices, network

pytestmark = pytest.mark.usefixtures("small_cones")
CASES = [
    ({"count": 16}, "block", {}),
    ({"count": 12, "scattered": True}, "block", {"fill": False}),
    ({"count": 6, "dt": 1, "mass": True}, "neighbors", {}),
    ({"count": 8}, "dense", {}),
]


def stacked(matrices):
    return np.concatenate([matrix.ravel() for matrix in matrices])


def applied(engine, y):
    out = np.empty(engine.cones.starts[-1])
    engine.each(lambda share: share.apply(y, out))
    return out


def adjoint(engine, X):
    return sum(engine.each(lambda share: share.adjoint(X)))


def random_positive(rng, sizes):
    return [(R := rng.normal(size=(n, n))) @ R.T + np.eye(n) for n in sizes]


@pytest.fixture(params=[1, 2, 5], ids="{} threads".format)
def lanes(request):
    solvers.prepare("ipm")
    with ThreadPoolExecutor(request.param) as pool:
        yield Lanes(request.param, 1, pool)


def build(kind, pattern, options, lanes):
    layout = lmi.lay_out(network(4, **kind), "hinf", lmi.Pattern.parse(pattern), **options)
    program = lmi.assemble(layout).program
    return layout, program, Engine(program, lanes)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_terms_and_their_adjoint(case, lanes):
    _, program, engine = build(*case, lanes)
    rng = np.random.default_rng(0)
    own, y = rng.normal(size=program.variables), np.zeros(len(engine.objective))
    y[engine.own_variables] = own
    expected = stacked(cone_matrices(program, own)) - program.constant
    np.testing.assert_allclose(applied(engine, y), expected, atol=1e-12)
    y, X = rng.normal(size=len(y)), stacked(random_positive(rng, program.cover.sizes))
    assert adjoint(engine, X) @ y == pytest.approx(X @ applied(engine, y))


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_factor_solves_with_the_schur_complement(case, lanes):
    _, program, engine = build(*case, lanes)
    rng, sizes = np.random.default_rng(1), program.cover.sizes
    X, S = random_positive(rng, sizes), random_positive(rng, sizes)
    inverse, y = np.empty_like(program.constant), rng.normal(size=len(engine.objective))
    assert all(engine.each(lambda share: share.invert(stacked(S), inverse)))
    change = applied(engine, y)
    parts = zip(X, np.split(change, program.starts[1:-1]), S, strict=True)
    products = [x @ d.reshape(x.shape) @ np.linalg.inv(s) for x, d, s in parts]
    image = stacked([(each + each.T) / 2 for each in products])
    engine.each(lambda share: share.product(change, 0.0, 1.0, stacked(X), change, inverse))
    np.testing.assert_allclose(change, image, atol=1e-9)
    assert engine.factorise(stacked(X), inverse, 0.0)
    np.testing.assert_allclose(engine.solve(adjoint(engine, image)), y, atol=1e-6)
    assert not engine.factorise(-stacked(X), inverse, 0.0)
    assert not all(engine.each(lambda share: share.invert(-stacked(S), inverse)))


@pytest.mark.parametrize("cores", [1, 2])
def test_a_wide_front_is_factored_with_and_without_the_threads_of_blas(cores):
    with ThreadPoolExecutor(1) as pool:
        _, program, engine = build({"count": 26}, "dense", {}, Lanes(1, cores, pool))
        rng, y = np.random.default_rng(3), np.ones(len(engine.objective))
        X, inverse = random_positive(rng, [*program.cover.sizes] * 2)
        image = X @ applied(engine, y).reshape(X.shape) @ inverse
        engine.storage.keep_doubles()
        assert len(y) >= THREADED_ORDER and engine.factorise(X.ravel(), inverse.ravel(), 0.0)
        solved = engine.solve(adjoint(engine, (image + image.T).ravel() / 2))
    np.testing.assert_allclose(solved, y, atol=1e-4)


def test_two_threads_meet_at_a_joint_and_leave_no_cone_to_one():
    path, costs = np.array([1, 2, 3, -1]), np.array([1.0, 4.0, 4.0, 1.0])
    cone, parent = balanced_tree(path, costs, lanes=2)
    subtrees, top = share_out(parent, np.append(costs, 0.1)[cone], lanes=2)
    assert cone[top].tolist() == [-1]
    assert sorted(cone[each].tolist() for each in subtrees) == [[0, 1], [3, 2]]


def test_the_step_stops_just_inside_the_boundary(lanes):
    _, program, engine = build(*CASES[0], lanes)
    rng, sizes = np.random.default_rng(2), program.cover.sizes
    S, falls = random_positive(rng, sizes), random_positive(rng, sizes)
    fastest = max(
        np.linalg.eigvals(np.linalg.solve(s, d)).real.max() for s, d in zip(S, falls, strict=True)
    )
    steps = 0.9 ** np.arange(100)

    def longest(trials):
        return min(
            engine.each(lambda share: share.longest_step(stacked(S), -stacked(falls), trials))
        )

    assert longest(steps) == steps[steps < 1 / fastest][0]
    assert longest(steps[:3]) == 0


@pytest.mark.parametrize("case", CASES[:2], ids=str)
def test_the_layout_counts_the_variables_that_the_engine_gets(case, lanes):
    layout, program, engine = build(*case, lanes)
    gain = 1
    assert layout.shape.loads.pivots.sum() + gain == cones.with_overlaps(program).variables
    np.testing.assert_array_equal(layout.shape.loads.rows, engine.cones.sizes)
