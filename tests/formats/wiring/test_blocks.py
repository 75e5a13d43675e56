"""Realisations equal their transfer functions exactly."""

import math
from fractions import Fraction

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse as sp

from netcert import InputError, System
from netcert.formats import blocks
from netcert.formats.blocks.block import Block
from netcert.formats.blocks.delay import HIGHEST_ORDER, delayed
from tests.formats.wiring.exact import POINTS, is_regular_mass, ratio, response


@pytest.mark.parametrize("poles", range(4))
@pytest.mark.parametrize("zeros", range(5))
@pytest.mark.parametrize("is_whole", [False, True])
def test_polynomials(zeros, poles, is_whole):
    rng = np.random.default_rng([zeros, poles])
    num, den = rng.normal(size=zeros + 1), rng.normal(size=poles + 1)
    if is_whole:
        num, den = np.ceil(5 * abs(num)), np.r_[2, np.ceil(5 * den[1:])]
    system = System(**blocks.from_polynomials([0, *num], den))
    assert all(response(system, s) == ratio(num, den, s) for s in POINTS)
    if zeros < poles or (zeros == poles and is_whole):
        assert system.states == poles and (not poles or is_regular_mass(system))


@pytest.mark.parametrize("seed", range(20))
def test_several_channels(seed):
    rng = np.random.default_rng(seed)
    p, m = rng.integers(1, 4, 2)
    choices = [rng.normal(size=k).tolist() for k in (1, 2, 3)]
    num = [[rng.normal(size=rng.integers(1, 4)) for _ in range(m)] for _ in range(p)]
    den = [[choices[rng.integers(3)] for _ in range(m)] for _ in range(p)]
    found = response(System(**blocks.from_polynomials(num, den)), POINTS[0])
    assert found.tolist() == [
        [ratio(num[i][j], den[i][j], POINTS[0]) for j in range(m)] for i in range(p)
    ]


@pytest.mark.parametrize("num", [[[[1, 2]], [[3]]], [[[1, 2], [3]]]])
def test_one_row_or_column_has_each_pole_once(num):
    assert System(**blocks.from_polynomials(num, [1, 0, -1])).states == 2


@pytest.mark.parametrize("seed", range(40))
def test_roots(seed):
    rng = np.random.default_rng(seed)

    def roots():
        real, pairs = rng.normal(size=rng.integers(4)), rng.normal(size=(rng.integers(3), 2))
        s = POINTS[0]
        value = math.prod(s - Fraction(x) for x in real)
        value *= math.prod((s - Fraction(x)) ** 2 + Fraction(y) ** 2 for x, y in pairs)
        return [*real, *(pairs @ [1, 1j]), *(pairs @ [1, -1j])], Fraction(value)

    (zeros, top), (poles, bottom) = roots(), roots()
    system = System(**blocks.from_roots(zeros, poles, 0.3))
    assert response(system, POINTS[0]) == Fraction(0.3) * top / bottom


def test_a_table_of_roots():
    system = System(**blocks.from_roots([[[], [-1]]], [[[-2], [-1 + 2j, -1 - 2j]]], [[3, 0.5]]))
    s = POINTS[0]
    assert response(system, s).tolist() == [[3 / (s + 2), (s + 1) / (s * s + 2 * s + 5) / 2]]
    assert is_regular_mass(system)


def test_sections_of_a_narrow_filter():
    sections = scipy.signal.butter(7, 1e-4, output="sos")
    system = System(**blocks.transfer.realised(blocks.factors.of_sections(sections, 1)).closed())
    for z in [*POINTS, Fraction(1)]:
        assert response(system, z) == math.prod(ratio(row[:3], row[3:], z) for row in sections)


def test_a_long_polynomial_stays_sparse():
    system = System(**blocks.from_polynomials([0.3] + [0] * 2999 + [1], [0.7] + [0] * 2999 + [0.1]))
    assert system.states == 3001 and system.A.nnz < 3010


@pytest.mark.parametrize("n", [2, 40])
def test_second_order(n):
    rng = np.random.default_rng(n)
    M, damping, K = (
        sp.diags_array(rng.random((2, n)) + 1, offsets=[0, 1], shape=(n, n)) for _ in "MDK"
    )
    B, C, Cv = rng.random((n, 2)), rng.random((1, n)), rng.random((1, n))
    system = System(**blocks.second_order(M, damping, K, B, C, Cv))
    A, E, s = system.A.toarray(), system.E.toarray(), 3j
    expected = (C + s * Cv) @ np.linalg.solve((s * s * M + s * damping + K).toarray(), B)
    np.testing.assert_allclose(system.C @ np.linalg.solve(s * E - A, system.B.toarray()), expected)
    assert np.array_equal(E[n:, n:], M.toarray())


def delay_line(delay, order, dt, inputs=1):
    wire = Block.of({"D": np.eye(inputs)}, (0, inputs, inputs))
    return System(**delayed(wire, delay, order, dt).closed())


def test_whole_samples_are_exact():
    z = POINTS[0]
    assert response(delay_line(0.3, None, 0.1, inputs=2), z).tolist() == [[z**-3, 0], [0, z**-3]]


@pytest.mark.parametrize("order", [1, 2, 5, HIGHEST_ORDER])
def test_pade(order):
    system, s = delay_line(0.3, order, None), POINTS[1] * 10
    assert float(response(system, s)[0, 0]) == pytest.approx(
        float(ratio(*control.pade(0.3, order), s)), rel=1e-10
    )
    assert system.states == order and is_regular_mass(system)


@pytest.mark.parametrize(("samples", "order"), [(0.4, 1), (2.5, 3), (7.25, 2)])
def test_a_fraction_of_a_sample_is_matched_to_twice_the_order(samples, order):
    system = delay_line(samples, order, 1.0)
    errors = [
        float(response(system, 1 + step)[0, 0]) - float(1 + step) ** -samples
        for step in (Fraction(1, 20), Fraction(1, 40))
    ]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2 * order + 1, abs=0.4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: blocks.from_polynomials([1], [0, 0]), "den is zero"),
        (lambda: blocks.from_polynomials([], [1]), "num is empty"),
        (lambda: blocks.from_polynomials([[1, 2], [3, 4]], [1]), "a row for each output"),
        (lambda: blocks.from_polynomials([[[1], [2]]], [[[1]]]), "num is 1x2 and den is 1x1"),
        (lambda: blocks.from_polynomials([np.nan], [1]), "finite"),
        (lambda: blocks.from_roots([], [-1 + 1j], 1), "without its conjugate"),
        (lambda: blocks.factors.of_sections([[1, 2, 3]], 1), "six numbers"),
        (lambda: blocks.second_order(np.eye(2), None, np.eye(3)), "K is 3x3, but M is 2x2"),
        (lambda: delay_line(0.25, None, 0.1), "2.5 samples"),
        (lambda: delay_line(0.25, 4, 0.1), "at most 3"),
        (lambda: delay_line(1, None, None), "pade: 3"),
        (lambda: delay_line(1e300, None, 1e-300), "limit"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
