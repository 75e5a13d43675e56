"""Which attempt comes next, the lower bounds, and the result. Only `proof` accepts a claim."""

from netcert.analysis.driver import analyse

__all__ = ["analyse"]
