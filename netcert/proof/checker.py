"""The check: which inequalities each claim needs, and whether they hold in exact arithmetic."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from netcert.errors import InputError
from netcert.model import Sparse, System, has_mass_matrix
from netcert.proof import forms
from netcert.proof.claim import Claim
from netcert.proof.definite import Outcome, positive_definite
from netcert.proof.enclosure import Enclosure
from netcert.proof.trace import traces
from netcert.proof.wellformed import is_symmetric, well_formed


@dataclass(frozen=True)
class Check:
    """Whether a certificate was accepted and, if not, why. True when accepted."""

    accepted: bool
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.accepted


def check(system: System, claim: Claim) -> Check:
    """Accept the claim only if its inequalities hold on the system's own matrices."""
    with np.errstate(all="ignore"):
        try:
            claim = well_formed(system, claim)
        except InputError as flaw:
            return Check(False, str(flaw))
        reason = next(_objections(system, claim), None)
    return Check(reason is None, reason)


def _objections(system: System, claim: Claim) -> Iterator[str]:
    """What stands against a well-formed claim, the cheapest tests first."""
    P, Q, rate = claim.P, claim.Q, claim.rate
    if claim.form == "mass":
        yield from _against_mass_form(system, rate)
    elif claim.claim == "stable":
        yield from _unless("P > 0", forms.itself, P)
        yield from _unless("L(P) < 0", forms.stability, system, P, rate)
    elif claim.claim == "unstable":
        yield from _unless("x'E'PEx < 0", forms.negative_energy, system, P, claim.x)
        yield from _unless("L(P) < 0", forms.stability, system, P, rate)
        if system.dt is not None:
            yield from _against_mass_matrix(system, P)
    elif claim.claim == "hinf":
        yield from _unless("P > 0", forms.itself, P)
        for each in {rate, 0.0}:
            name = "the bounded real inequality"
            yield from _unless(name, forms.bounded_real, system, P, claim.upper, each)
    else:
        yield from _against_traces(system, claim)
        if P is not None:
            yield from _unless("L(P) + C'C < 0", forms.gramian_excess, system, P, rate)
            yield from _unless("P > 0", forms.itself, P)
        else:
            yield from _against_mass_matrix(system, Q)
        for each in {rate, 0.0} if Q is not None else ():
            yield from _unless("L(Q) + C'C > 0", forms.gramian_deficit, system, Q, each)


def _against_mass_form(system: System, rate: float) -> Iterator[str]:
    if system.dt is not None:
        yield "the mass form proves nothing in discrete time"
    if not is_symmetric(system.E):
        yield "the mass form needs an exactly symmetric E"
    yield from _unless("E > 0", forms.itself, system.E)
    yield from _unless("A + A' < 0", forms.mass_stability, system, rate)


def _against_mass_matrix(system: System, P: Sparse) -> Iterator[str]:
    """For the two claims whose own inequalities could hold with a singular E."""
    if not has_mass_matrix(system):
        return
    if is_symmetric(system.E) and not any(_unless("E > 0", forms.itself, system.E)):
        return
    if any(_unless("E'WE > 0", forms.mass_square, system, P)):
        yield "E could not be proved nonsingular"


def _against_traces(system: System, claim: Claim) -> Iterator[str]:
    if system.dt is None and system.D.nnz and not claim.ignore_feedthrough:
        yield "D is not zero, so the continuous-time H2 norm is infinite"
    if claim.upper is not None and not _is_bound(system, claim.P, claim.upper, side=1):
        yield "upper is less than the trace of B'PB justifies"
    # Every norm is at least zero, whatever the trace.
    if claim.lower and not _is_bound(system, claim.Q, claim.lower, side=-1):
        yield "lower is more than the trace of B'QB justifies"


def _is_bound(system: System, P: Sparse, norm: float, side: int) -> bool:
    """Whether the square of `norm` is above (side 1) or below (side -1) the trace, exactly."""
    return any(
        side * (Fraction(norm) ** 2 - Fraction(middle)) >= Fraction(radius)
        for middle, radius in traces(system, P)
        if math.isfinite(middle) and math.isfinite(radius)
    )


def _unless(inequality: str, form: Callable[..., Enclosure], *arguments: object) -> Iterator[str]:
    """An objection, unless the form is proved positive definite."""
    outcome = positive_definite(partial(form, *arguments))
    if outcome is not Outcome.PROVED:
        yield f"{inequality} {outcome.value}"
