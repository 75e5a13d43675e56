"""What has been proved so far. `Findings.offer` is the only way in, and it runs the check."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from netcert import proof
from netcert.analysis.modes import Diagnosis
from netcert.analysis.question import Question
from netcert.model import Sparse
from netcert.proof import Claim
from netcert.result import Attempt, Decomposition

# On a balanced model, an upper bound this small is tight enough for a norm of zero.
NEGLIGIBLE = 1e-6

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """Where a candidate came from. These are fields of the result."""

    lyapunov: str
    solver: str | None = None
    iterations: int | None = None
    decomposition: Decomposition | None = None


@dataclass(frozen=True)
class Proved:
    """A claim about the user's own matrices that has passed the check."""

    claim: Claim
    source: Source


class Stopwatch:
    """Seconds by stage. A stage that runs inside another is not counted in both."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    def add(self, stage: str, seconds: float) -> None:
        self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds

    @contextmanager
    def stage(self, stage: str) -> Iterator[None]:
        started, counted = time.perf_counter(), sum(self.seconds.values())
        yield
        inner = sum(self.seconds.values()) - counted
        self.add(stage, max(time.perf_counter() - started - inner, 0.0))


@dataclass
class Findings:
    """The state of one search. Numbers and `anchor`, the P that proved stability, are balanced."""

    question: Question
    deadline: float = math.inf
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    attempts: list[Attempt] = field(default_factory=list)
    stability: Proved | None = None
    anchor: Sparse | None = None
    diagnosis: Diagnosis | None = None
    upper: float = math.inf
    upper_proof: Proved | None = None
    lower: float | None = None
    lower_proof: Proved | None = None
    peak_frequency: float | None = None
    has_searched_gain: bool = False
    # For the report when the search ends unsettled.
    last_objection: str | None = None
    last_source: Source | None = None
    last_status: str | None = None
    obstacle: str | None = None

    def offer(self, claim: Claim, source: Source) -> bool:
        """Check a claim about the balanced model, if it would be news, and keep it if it passes."""
        if not self._would_add(claim):
            return False
        log.info("checking the certificate")
        with self.stopwatch.stage("verify"):
            restored = self.question.restore(claim)
            check = proof.check(self.question.original, restored)
        if not check:
            log.debug("candidate rejected: %s", check.reason)
            self.last_objection = check.reason
        elif claim.upper is not None:
            self.upper, self.upper_proof = claim.upper, Proved(restored, source)
        elif claim.lower is not None:
            self.lower, self.lower_proof = claim.lower, Proved(restored, source)
        else:
            self.stability = Proved(restored, source)
            self.anchor = claim.P if claim.claim == "stable" else None
        return check.accepted

    def _would_add(self, claim: Claim) -> bool:
        if claim.upper is not None:
            return claim.upper < self.upper
        if claim.lower is not None:
            return self.lower is None or claim.lower > self.lower
        return self.stability is None

    def attain(self, gain: float, frequency: float | None) -> None:
        """Note a gain that the transfer function reaches."""
        if self.lower is None or gain > self.lower:
            self.lower, self.peak_frequency = gain, frequency

    @property
    def is_stable(self) -> bool:
        return self.stability is not None and self.stability.claim.claim == "stable"

    @property
    def is_bounded_enough(self) -> bool:
        limit, lower = self.question.limit, self.lower or 0.0
        if limit is not None:
            return self.upper <= limit or lower > limit
        if self.question.is_zero:
            return self.upper <= NEGLIGIBLE
        return self.upper < math.inf and self.upper - lower <= self.question.gap * self.upper

    def in_user_units(self, norm: float) -> float:
        return float(np.ldexp(norm, self.question.scaling.norm_exponent(self.question.analysis)))

    def certificate_claim(self) -> Claim | None:
        """The best upper bound, with the H2 lower bound beside it; failing that, the verdict."""
        if self.upper_proof is not None and self.lower_proof is not None:
            below = self.lower_proof.claim
            return replace(self.upper_proof.claim, lower=below.lower, Q=below.Q)
        best = self.best_proof
        return best and best.claim

    @property
    def best_proof(self) -> Proved | None:
        if self.upper_proof is not None:
            return self.upper_proof
        if self.question.solver_only and self.stability and self.stability.source.solver is None:
            return None
        return self.lower_proof or self.stability
