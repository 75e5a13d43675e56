"""A primal-dual interior-point method that works clique by clique. See docs/engine.md."""
