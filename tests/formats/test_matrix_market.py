import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from netcert.formats import load
from tests.formats.support import PLANT, assert_matrices, refusal, written

HEADER = "%%MatrixMarket matrix coordinate real general\n% a comment\n"


@pytest.mark.parametrize("form", [np.array, sp.coo_array])
@pytest.mark.parametrize(("symmetry", "sign"), [("symmetric", 1), ("skew-symmetric", -1)])
def test_a_triangle_is_mirrored(tmp_path, form, symmetry, sign):
    A = PLANT["A"] + sign * PLANT["A"].T
    scipy.io.mmwrite(tmp_path / "A.mtx", form(A), symmetry=symmetry)
    assert_matrices(load(tmp_path / "A.mtx"), A=A)


def test_fortran_exponents_blank_lines_and_capitals(tmp_path):
    text = HEADER.upper() + "\n2 2 2\n\n1\t1 -1.5D+03\r\n2 1 \u22122\n\n"
    assert_matrices(load(written(tmp_path / "stiff.mtx", text)), A=[[-1500, 0], [-2, 0]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "1 1 1\n1 1 1,5", "A.mtx:4: '1,5' is not a number"),
        (HEADER + "1 1 1\n1 1 nan", "A.mtx:4: 'nan' is not finite"),
        (HEADER + "1 1 1\n1 1 1 2", "A.mtx:4: expected 3 numbers"),
        (HEADER + "2 2 2\n1 1 1", "A.mtx:3: 2 entries are declared, but the file has 1"),
        (HEADER + "2 2 1\n1 1 1\n2 2 1", "the file has 2"),
        (HEADER + "2 2 1\n0 1 1", "out of range (1 to 2)"),
        (HEADER + "2 2 1\n1.5 1 1", "whole number"),
        (HEADER + "2 2 2\n1 1 1\n1 1 1", "duplicate entry at row 1, column 1"),
        (HEADER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "duplicate"),
        (HEADER.replace("real", "complex") + "1 1 1\n1 1 1 2", "complex"),
        (HEADER.replace("real", "pattern") + "1 1 1\n1 1", "no values"),
        (HEADER, "cut short"),
        ("1 1 1\n1 1 1", "begins with"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(written(tmp_path / "A.mtx", text))
