"""Vehicles behind a leader at constant speed, each keeping a gap that grows with its speed.

With gap error e, speed v and acceleration a, all as deviations from cruising:

    e_i' = v_{i-1} - v_i - headway a_i
    v_i' = a_i
    lag a_i' = -a_i + f_i - look_back f_{i+1} + w_i
    f_i = gap_gain e_i + speed_gain (v_{i-1} - v_i)

The outputs are the gap errors.
"""

import numpy as np
import scipy.sparse as sp

from netcert.families.physical import from_quantities, varied
from netcert.model import System


def build(
    n: int,
    seed: int,
    spread: float,
    headway: float,
    lag: float,
    gap_gain: float,
    speed_gain: float,
    look_back: float,
) -> System:
    own, ahead, behind = (sp.eye_array(n, k=offset, format="csr") for offset in (0, -1, 1))
    drivetrain = sp.diags_array(1 / varied(np.random.default_rng(seed), lag, spread, n))
    feedback = drivetrain @ (own - look_back * behind)
    A = [
        [None, ahead - own, -headway * own],
        [None, None, own],
        [gap_gain * feedback, speed_gain * feedback @ (ahead - own), -drivetrain],
    ]
    return from_quantities("platoon", A, B=[None, None, drivetrain], C=[own, None, None])
