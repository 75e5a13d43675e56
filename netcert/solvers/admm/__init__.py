"""The first-order method: projections onto the clique cones, then one affine step.

From Zheng, Fantuzzi, Papachristodoulou, Goulart and Wynn, "Chordal decomposition in
operator-splitting methods for sparse semidefinite programs". See docs/engine.md.
"""
