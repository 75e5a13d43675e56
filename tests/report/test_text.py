"""Printed bounds are still bounds, names cannot steer a terminal, and JSON is strict."""

import json
from fractions import Fraction

import numpy as np
import pytest

from netcert.quantities import duration, memory, rounded_down, rounded_up
from netcert.report.text import as_json, plain


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        (4.6999751, "4.69997", "4.69998"),
        (2.0, "2", "2"),
        (100.0, "100", "100"),
        (0.0, "0", "0"),
        (0.1, "0.1", "0.100001"),  # the double nearest to 0.1 lies above it
        (999999.5, "999999", "1e+6"),
        (1102128.91, "1.10212e+6", "1.10213e+6"),
        (1.0000001e-12, "1e-12", "1.00001e-12"),
        (5e-324, "4.94065e-324", "4.94066e-324"),
    ],
)
def test_outward_rounding(value, down, up):
    assert (rounded_down(value), rounded_up(value)) == (down, up)


def test_rounding_encloses_every_number_tightly():
    for value in 10 ** np.random.default_rng(0).uniform(-30, 30, 1000):
        down, up = Fraction(rounded_down(value)), Fraction(rounded_up(value))
        assert down <= Fraction(value) <= up <= down * Fraction(100001, 100000)


def test_plain_spells_out_controls_and_keeps_letters():
    assert plain("Küche \x1b[2J\r\n\x9b\u202e\udc80") == r"Küche \x1b[2J\r\n\x9b\u202e\udc80"


def test_json_is_strict():
    value = {"a": [np.float64("nan"), np.int32(3), np.True_], "b": float("inf"), "c": "é\x1b"}
    text = as_json(value)
    assert json.loads(text) == {"a": [None, 3, True], "b": None, "c": "é\x1b"}
    assert text.isascii() and text.isprintable()


def test_estimates():
    assert list(map(duration, (0.01, 1.26, 119, 600, 9e4))) == [
        "< 0.1 s",
        "1.3 s",
        "120 s",
        "10 min",
        "25 h",
    ]
    assert list(map(memory, (10, 3.14e8, 2.5e9))) == ["< 1 MB", "310 MB", "2.5 GB"]
