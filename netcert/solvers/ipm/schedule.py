"""Which thread factors which fronts.

Any tree over the cones serves for elimination, because a variable waits until all its cones have
been passed. So the clique tree is hung from its middle, and long branches are cut again, until
there are independent subtrees for every thread.
"""

import heapq

import numpy as np

from netcert.chordal.forest import postorder, subtree_sums

# A subtree is left whole unless it exceeds one thread's share by this factor.
IMBALANCE = 1.1
# A front that costs less than this part of a share may as well be left to one thread.
WORTH_A_JOINT = 0.05


def balanced_tree(
    parent: np.ndarray, costs: np.ndarray, lanes: int
) -> tuple[np.ndarray, np.ndarray]:
    """The cone at each front, or -1 at a joint, and the parent of each front, in postorder."""
    cone = np.arange(len(parent))
    share = IMBALANCE * costs.sum() / lanes
    settled = np.zeros(len(parent), dtype=bool)
    while True:
        below = subtree_sums(parent, costs[cone])
        heavy = np.flatnonzero((below > share) & ~settled[cone])
        if not heavy.size:
            return _with_joints(cone, parent, costs[cone], lanes)
        top = heavy[-1]
        # Subtrees over half the weight lie on one path, and the lowest is rooted at the centroid.
        size = subtree_sums(parent, np.ones(len(parent), dtype=np.intp))[top]
        middle = top + 1 - size + np.argmax(below[top + 1 - size : top + 1] > below[top] / 2)
        settled[cone[middle]] = True
        order, parent = postorder(_rerooted(parent, top, middle))
        cone = cone[order]


def _with_joints(
    cone: np.ndarray, parent: np.ndarray, costs: np.ndarray, lanes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Move each costly front that no thread would get below a new one, whose cone is -1.

    That joint takes over the front's heaviest child, and holds only what the two pass on.
    """
    below, parent = subtree_sums(parent, costs), parent.copy()
    share = below[-1] / lanes
    for front in np.flatnonzero((below > IMBALANCE * share) & (costs > WORTH_A_JOINT * share)):
        if (children := np.flatnonzero(parent == front)).size:
            cone, parent = np.append(cone, -1), np.append(parent, parent[front])
            parent[[front, children[np.argmax(below[children])]]] = len(parent) - 1
            below = np.append(below, below[front])
    order, parent = postorder(parent)
    return cone[order], parent


def share_out(
    parent: np.ndarray, costs: np.ndarray, lanes: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each lane's fronts, as whole subtrees, and the fronts above them all."""
    below = subtree_sums(parent, costs)
    sizes = subtree_sums(parent, np.ones(len(parent), dtype=np.intp))
    plans = (
        _plan(parent, below, sizes, below > below[-1] / (lanes * n), lanes) for n in (0.9, 2, 4)
    )
    return min(
        plans, key=lambda plan: max(costs[own].sum() for own in plan[0]) + costs[plan[1]].sum()
    )


def _plan(
    parent: np.ndarray, below: np.ndarray, sizes: np.ndarray, is_top: np.ndarray, lanes: int
) -> tuple[list[np.ndarray], np.ndarray]:
    roots = np.flatnonzero(~is_top & np.append(is_top, True)[parent])
    lane_of = np.full(len(parent), -1)
    loads = [(0.0, lane) for lane in range(lanes)]
    for root in roots[np.argsort(-below[roots])].tolist():
        load, lane = loads[0]
        heapq.heapreplace(loads, (load + below[root], lane))
        lane_of[root + 1 - sizes[root] : root + 1] = lane
    return [np.flatnonzero(lane_of == lane) for lane in range(lanes)], np.flatnonzero(is_top)


def _rerooted(parent: np.ndarray, top: int, middle: int) -> np.ndarray:
    """Turn the subtree of `top` over so that `middle` takes its place."""
    turned, node, above = parent.copy(), middle, parent[top]
    while above != top:
        turned[node], node, above = above, parent[node], node
    return turned
