"""Certificates and their check. Anything may propose a claim; only `check` accepts one."""

from netcert.proof.checker import Check, check
from netcert.proof.claim import Claim
from netcert.proof.trace import h2_lower, h2_upper

__all__ = ["Check", "Claim", "check", "h2_lower", "h2_upper"]
