"""The truncated Gramian: Lyapunov equations solved only between subsystems a few hops apart."""

from netcert.analysis.gramian.steps import Step, h2_steps, stability_steps

__all__ = ["Step", "h2_steps", "stability_steps"]
