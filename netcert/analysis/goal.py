"""A question, posed on a frame: the model that the whole search takes for the user's."""

import math
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from netcert.analysis.evidence import Evidence
from netcert.analysis.transforms.balancing import SingularMass, balanced
from netcert.analysis.transforms.shifts import hastened
from netcert.analysis.transforms.view import View, without_feedthrough, without_ports
from netcert.analysis.work import Work
from netcert.errors import InputError
from netcert.model import System, pattern_of
from netcert.numerics.linear_algebra import is_singular
from netcert.options import DEFAULT_GAP, Options
from netcert.result import Analysis

LARGEST_DECAY_PER_SAMPLE = 300.0
# A better basis is dense, and is tried up to this order.
LARGEST_REBASED = 800
# On a balanced model, an upper bound this small is tight enough for a norm of zero.
NEGLIGIBLE = 1e-6
INFINITE_FEEDTHROUGH = (
    "D is not zero, so the continuous-time H2 norm is infinite. "
    "--ignore-feedthrough takes D as zero."
)


class Method(Flag):
    """What the user has named: nothing, a sparse pattern of P, a dense P, or how to solve LMIs."""

    AUTO = auto()
    PATTERN = auto()
    DENSE = auto()
    SOLVER = auto()


@dataclass(frozen=True)
class Goal:
    analysis: Analysis
    options: Options
    frame: View
    is_doubled: bool = False  # for a damping ratio
    is_hasty: bool = False  # other coordinates are waiting, so a norm gets few tries in these

    @cached_property
    def for_stability(self) -> View:
        """Balanced without inputs and outputs, so that every command sees the same model."""
        view = balanced(hastened(without_ports(self.frame), self.decay))
        if is_singular(view.system.E):
            raise SingularMass
        return view

    @property
    def is_known_regular(self) -> bool:
        """Whether the user's own E has been found nonsingular."""
        return self.frame.parent is None and "for_stability" in vars(self)

    def hastily(self) -> "Goal":
        """The same goal with `is_hasty`, and with the views that have been balanced already."""
        hasty = replace(self, is_hasty=True)
        vars(hasty).update(vars(self) | {"is_hasty": True})
        return hasty

    @cached_property
    def for_norm(self) -> View:
        frame = self.frame
        return balanced(without_feedthrough(frame) if self.options.ignore_feedthrough else frame)

    @cached_property
    def work(self) -> Work:
        return Work(self.frame.system, counts_fill=self.options.time_limit is not None)

    @property
    def method(self) -> Method:
        if not self.frame.system.states:
            return Method.AUTO
        if self.options.solver != "auto" or self.options.no_decompose:
            return Method.SOLVER
        named = {"auto": Method.AUTO, "dense": Method.DENSE}
        return named.get(self.options.lyapunov, Method.PATTERN)

    @property
    def decay(self) -> float:
        return self.options.decay or 0.0

    @property
    def is_about_margin(self) -> bool:
        """Whether the model has been made less stable, so that its growth is worth no proof."""
        return bool(self.decay) or self.is_doubled

    @property
    def may_change_basis(self) -> bool:
        is_small = 0 < self.frame.system.states <= LARGEST_REBASED
        return is_small and self.method in Method.AUTO | Method.DENSE

    @property
    def gap(self) -> float:
        return DEFAULT_GAP if self.options.gap is None else self.options.gap

    @property
    def no_bound(self) -> tuple[str, bool] | None:
        """Why the norm can have no bound, if so, and whether that is because it is infinite."""
        system, framing = self.frame.system, self.frame.framing
        if framing and framing.choice.obstacle:
            return framing.choice.obstacle, framing.choice.infinite
        is_strict = self.analysis == "h2" and not (system.dt or self.options.ignore_feedthrough)
        # Algebraic equations may cancel D, which only a frame can show.
        is_ordinary = framing is not None or self.is_known_regular
        return (INFINITE_FEEDTHROUGH, True) if is_strict and is_ordinary and system.D.nnz else None

    @property
    def wants_bound(self) -> bool:
        return self.analysis != "stability" and self.no_bound is None

    @cached_property
    def is_zero(self) -> bool:
        """Whether no input has a path to any output, so that no relative gap can be reached."""
        A, B, C, D, E = (pattern_of(getattr(self.for_norm.system, name)) for name in "ABCDE")
        if D.nnz or not (B.nnz and C.nnz):
            return not D.nnz
        links = sp.csr_array((A + E + E.T).T)
        driven = np.flatnonzero(np.diff(B.indptr))
        distances = dijkstra(links, indices=driven, unweighted=True, min_only=True)
        return bool(np.all(np.isinf(distances[C.indices])))

    def is_bounded_by(self, evidence: Evidence) -> bool:
        """Whether the bounds on the norm are as tight as was asked."""
        limit, upper, lower = self.options.max, evidence.upper, evidence.lower or 0.0
        if limit is not None:
            return upper <= limit or lower > limit
        if self.is_zero:
            return self.for_norm.own_norm(upper, self.analysis) <= NEGLIGIBLE
        return upper < math.inf and upper - lower <= self.gap * upper


def require_well_posed(system: System, analysis: Analysis, options: Options) -> None:
    if (options.decay or 0) * (system.dt or 0) > LARGEST_DECAY_PER_SAMPLE:
        raise InputError(
            f"--decay {options.decay:g} is too fast for a sample time of {system.dt:g}; "
            "the rate is per unit time"
        )
    for count, ports, matrix in ((system.inputs, "inputs", "B"), (system.outputs, "outputs", "C")):
        if count == 0 and analysis != "stability":
            raise InputError(
                f"the model has no {ports}, so it has no {analysis} norm. Give it a matrix "
                f"{matrix} (--map names a variable for it), or ask for stability"
            )
    if options.damping_ratio is not None and system.dt is not None:
        raise InputError("--damping-ratio applies to continuous time; for this model use --decay")
    if options.ignore_feedthrough and system.dt is not None:
        raise InputError(
            "--ignore-feedthrough applies to continuous time; the H2 norm of a sampled model "
            "is finite and includes D"
        )
