"""One checker keeps the frames that it has derived, and must never take one for another."""

from itertools import permutations

import numpy as np
import pytest
import scipy.sparse as sp

import netcert
from netcert.proof import Checker, Claim, Frame

# x' = -2x + a and 0 = x - a + w leave x' = -x + w, whose squared H2 norm is 1/2.
SYSTEM = netcert.System([[-2, 1], [1, -1]], [0, 1], [1, 0], E=np.diag([1.0, 0.0]))
ONE = sp.eye_array(1, format="csr")
PLAIN, HALVED = Frame(), Frame(W=ONE / 2, T=ONE)
# With its equation halved, the Gramian is 2 and no longer 1/2.
CLAIMS = [
    (Claim("stable", ONE, frame=PLAIN), True),
    (Claim("h2", 0.6 * ONE, upper=0.8, frame=PLAIN), True),
    (Claim("h2", 0.4 * ONE, upper=0.7, frame=PLAIN), False),
    (Claim("h2", 2.4 * ONE, upper=0.8, frame=HALVED), True),
    (Claim("h2", 0.6 * ONE, upper=0.8, frame=HALVED), False),
]


@pytest.mark.parametrize("pair", list(permutations(range(len(CLAIMS)), 2)), ids=str)
def test_an_earlier_claim_has_no_say_in_the_next(pair):
    checker = Checker(SYSTEM)
    for claim, holds in (CLAIMS[each] for each in pair):
        assert bool(checker.check(claim)) == holds
