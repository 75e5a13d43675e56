"""Proved stability verdicts and H2 and H-infinity bounds for large networks of linear systems."""

__version__ = "0.1.0"
