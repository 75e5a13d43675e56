"""The frame in which a question is first posed: none, wherever the model needs none."""

import logging
from dataclasses import replace

import numpy as np

from netcert.analysis.explain.summary import summary_of
from netcert.analysis.goal import Goal
from netcert.analysis.routes.closed_forms import forms_for
from netcert.analysis.transforms.balancing import SingularMass
from netcert.analysis.transforms.frames import framed
from netcert.analysis.transforms.shifts import hastened
from netcert.analysis.transforms.view import View
from netcert.errors import InputError
from netcert.framing.choice import Choice, Needs, choose_frame
from netcert.model import Sparse, System
from netcert.numerics.linear_algebra import diagonal, is_diagonal, typical
from netcert.numerics.semistable import disagreement, stand_in_rate
from netcert.numerics.spectrum import LARGEST_DENSE
from netcert.numerics.tolerances import BARELY
from netcert.options import Options
from netcert.proof import Checker, Frame
from netcert.proof.factor import is_dense
from netcert.proof.wellformed import is_symmetric
from netcert.result import Analysis

# The share of the stand-in's rate that a reference's own state gets in the energy of a consensus.
REFERENCE_WEIGHT = 2.0**-10

log = logging.getLogger(__name__)


def is_descriptor(plain: Goal) -> bool:
    log.info("balancing the model")
    try:
        plain.for_stability  # noqa: B018
    except SingularMass:
        return True
    return False


def posed(plain: Goal, checker: Checker, has_constraints: bool) -> Goal:
    """The same question in the frame that it needs. `plain` is posed on the user's own model."""
    system, options, ports = plain.frame.system, plain.options, plain.analysis != "stability"
    if not (has_constraints or (options.ignore_drift and system.states)):
        return plain
    is_strict = plain.analysis == "h2" and system.dt is None and not options.ignore_feedthrough
    needs = Needs(has_constraints, ports, is_strict, options.ignore_drift, plain.decay)
    choice, guesses = choose_frame(system, checker, needs), tuple[Sparse, ...]()
    if not (has_constraints or choice.frame.modes):
        return plain
    if system.states > LARGEST_DENSE:
        choice, guesses = _for_closed_forms(system, checker, choice, needs)
    view = framed(system, checker, choice, ports)
    assert view.framing is not None
    return replace(plain, frame=replace(view, framing=replace(view.framing, guesses=guesses)))


@np.errstate(all="ignore")
def without_algebraic_variables(system: System, analysis: Analysis) -> System:
    """The model that an analysis would pose its LMIs on, rounded, for use outside netcert."""
    if not summary_of(system)["algebraic"]:
        return system
    is_strict = analysis == "h2" and system.dt is None
    plain = Goal(analysis, Options(ignore_feedthrough=is_strict), View(system))
    goal = posed(plain, Checker(system), has_constraints=True)
    if goal.no_bound:
        raise InputError(goal.no_bound[0])
    log.warning("the algebraic variables are eliminated, so P is for the states that are left")
    return goal.frame.system


def _for_closed_forms(
    system: System, checker: Checker, choice: Choice, needs: Needs
) -> tuple[Choice, tuple[Sparse, ...]]:
    """Suit the pole to a closed form of the network as it was, which a drift frame would hide."""
    frame, V, references = choice.frame, choice.frame.drift, choice.frame.drift_references
    if V is None or references is None or frame.drift_chain is None or frame.pole is None:
        return choice, ()
    if frame.drift_chain.nnz or frame.conserved is not None or frame.steps is not None:
        return choice, ()
    if needs.is_descriptor:
        pencil = checker.derive(frame, needs.ports and choice.obstacle is None)
        if is_dense(pencil.model(system.dt).middle.A.nnz, pencil.states):
            return choice, ()
        V, references = V[pencil.variables], np.searchsorted(pencil.variables, references)
        system = checker.derive(Frame(), False).model(system.dt).middle
    if not is_diagonal(system.E):
        return choice, ()
    view, masses = View(system), abs(system.E.diagonal())
    speed = typical(abs(system.A).sum(axis=1) / masses) / (system.dt or 1)
    forms = (
        lambda: diagonal(1 / masses),
        forms_for(system)["energy"],
        forms_for(hastened(view, -BARELY * speed).system)["diagonal dominance"],
    )
    for form in forms:
        if (P := form()) is None:
            continue
        rate = stand_in_rate(hastened(view, needs.decay).system, P, V, references)
        if rate is not None and rate >= 2 * needs.decay * (system.dt or 1):
            pole = -rate if system.dt is None else 1 - min(rate, 1)
            if _keeps_still(system, P, V, rate):
                return replace(choice, frame=replace(frame, pole=pole)), (P,)
    if system.dt is None and is_symmetric(system.A):
        return choice, (disagreement(system, references, -REFERENCE_WEIGHT * frame.pole),)
    return choice, ()


def _keeps_still(system: System, P: Sparse, V: Sparse, rate: float) -> bool:
    """Whether PEV is so nearly conserved that the stand-in's decay outweighs what it is not."""
    weights = P @ (system.E @ V.sum(axis=1))
    kept = system.E.T @ weights
    lost = system.A.T @ weights - (system.dt is not None) * kept
    return bool(np.linalg.norm(lost) < rate / 16 * np.linalg.norm(kept))
