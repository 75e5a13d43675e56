"""Bounds on the norms of grids and structures from their stored energy, with forces in, speeds out.

They cost about as much as their check, and are tight where the damping is even.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

from netcert import costs
from netcert.analysis.evidence import Evidence, Finding
from netcert.analysis.routes.norms.peak_gain import search_gain
from netcert.analysis.task import NOT_APPLICABLE, Step, Task
from netcert.numerics import passive
from netcert.proof import Claim, h2_lower, h2_upper

# The cross term gets the free slack, or up to this share of the gap where rounding demands it.
GAP_SHARE = 0.8
# Rooms to fall back on, as shares of the norm. The second still brackets within 1 %.
WIDER_ROOMS = (1e-3, 8e-3, 5e-2)
MOST_HINTS = 6


def hinf(task: Task) -> Iterator[Step]:
    return _steps(task, _bound_hinf)


def h2(task: Task) -> Iterator[Step]:
    return _steps(task, _bracket_h2)


def h2_if_enough(task: Task) -> Iterator[Step]:
    """A loose bound would hold back the Gramians, so it waits, unless time may run out."""
    return _steps(task, _bracket_h2 if task.budget.limit < math.inf else _settle_h2)


def _steps(task: Task, run: Callable[[Task, passive.Passive], Iterator[Finding]]) -> Iterator[Step]:
    if not task.goal.is_zero and (network := passive.passive(task.system)):
        bound, size = partial(run, task, network), task.goal.work.bytes
        yield task.routine("stored energy", bound, costs.STORED_ENERGY, bytes=size)


def _rooms(task: Task, norm: float, least: float) -> list[float]:
    first = task.slack(norm) or WIDER_ROOMS[0]
    first = max(first, min(least, GAP_SHARE * task.goal.gap, WIDER_ROOMS[1]))
    return [first, *(each for each in WIDER_ROOMS if each > 1.2 * first)]


def _bound_hinf(task: Task, network: passive.Passive) -> Iterator[Finding]:
    network = passive.for_hinf(network)
    rooms = _rooms(task, (network.reach * network.sight) ** 0.5, passive.least_room(network))
    claims = (Claim("hinf", *passive.bounded_real(network, room)) for room in rooms)
    yield from task.until_tighter(map(task.offer_as_found, claims))
    if task.budget.left > costs.ALL_EIGENVALUES * passive.masses_examined(network) ** 3:
        yield from search_gain(task, list(passive.resonances(network)[:MOST_HINTS]), thorough=False)


def _h2_claims(task: Task, network: passive.Passive, room: float) -> list[Claim]:
    above, below = passive.gramian_above(network, room), passive.gramian_below(network, room)
    claims = [Claim("h2", above, h2_upper(task.system, above))]
    if below is not None:
        claims.append(Claim("h2", Q=below, lower=h2_lower(task.system, below)))
    return claims


def _bracket_h2(task: Task, network: passive.Passive) -> Iterator[Finding]:
    about = h2_upper(task.system, passive.gramian_above(network, WIDER_ROOMS[0]))
    for room in _rooms(task, about, passive.least_room(network)):
        claims = _h2_claims(task, network, room)
        yield from map(task.offer_as_found, claims)
        if task.upper <= (claims[0].upper or 0) and task.lower >= (claims[-1].lower or 0):
            return


def _settle_h2(task: Task, network: passive.Passive) -> Iterator[Finding]:
    claims = [task.view.restore(each) for each in _h2_claims(task, network, task.goal.gap / 100)]
    hoped = Evidence(upper=claims[0].upper or math.inf, lower=claims[-1].lower)
    if task.goal.is_bounded_by(hoped):
        yield from _bracket_h2(task, network)
    else:
        yield NOT_APPLICABLE
