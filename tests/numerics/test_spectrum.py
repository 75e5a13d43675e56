"""The rightmost eigenvalues of large meshes, against closed forms."""

import numpy as np
import pytest
import scipy.sparse as sp

from netcert.model import System
from netcert.numerics.linear_algebra import WORTH_ORDERING, factor, factor_for_many_solves
from netcert.numerics.spectrum import estimate_spectrum

SIDE = 46
LINE = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
HEAT, SLOWEST = sp.kronsum(LINE, LINE, format="csr") / 8, (np.cos(np.pi / (SIDE + 1)) - 1) / 2


@pytest.mark.parametrize("growth", [0.0, 0.01])
@pytest.mark.parametrize("frequency", [0.0, 0.3])
def test_the_rightmost_mode_of_a_mesh(growth, frequency):
    own = [[growth, frequency], [-frequency, growth]] if frequency else [[growth]]
    first = estimate_spectrum(System(sp.kronsum(sp.csr_array(own), HEAT))).values[0]
    if growth or not frequency:
        assert (first.real, abs(first.imag)) == pytest.approx((SLOWEST + growth, frequency))
    else:
        assert first.real <= SLOWEST * (1 - 1e-9)


def test_a_symmetric_order_has_less_fill_and_needs_a_strong_diagonal():
    assert HEAT.shape[0] >= WORTH_ORDERING
    hollow = sp.csr_array(HEAT + (0.5 - 1e-4) * sp.eye_array(SIDE**2))
    assert factor_for_many_solves(HEAT).nnz < 0.7 * factor(HEAT).nnz
    assert factor_for_many_solves(hollow).nnz == factor(hollow).nnz
