"""What a claim must hold before its inequalities mean anything."""

import math
import operator
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.model import Sparse, System, as_sparse
from netcert.model.matrices import as_array, as_dense
from netcert.proof.claim import Claim, Frame, LowRank

_UPPER: list[tuple[str, ...]] = [("P", "upper"), ("P_low_rank", "upper")]
_LOWER: list[tuple[str, ...]] = [("Q", "lower"), ("Q_low_rank", "lower")]
# A field that the check would not look at is refused, lest a reader take it for proved.
FIELDS: dict[str, list[tuple[str, ...]]] = {
    "stable": [
        *[("P",), ("P", "damping_ratio"), ("P", "Q", "damping_ratio")],
        *[("form",), ("form", "damping_ratio"), ("Q", "form", "damping_ratio")],
    ],
    "unstable": [("P", "x")],
    "h2": [*_UPPER, *_LOWER, *(above + below for above in _UPPER for below in _LOWER)],
    "hinf": _UPPER,
}


def well_formed(system: System, claim: Claim) -> Claim:
    """A private copy of the claim in finite doubles. Raises InputError with the first flaw.

    `system` is the model in the claim's frame, so the copy has none.
    """
    if claim.claim not in FIELDS:
        raise InputError(f"the claim is {claim.claim!r}, not one of {', '.join(FIELDS)}")
    keys = ("P", "P_low_rank", "upper", "Q", "Q_low_rank", "lower", "x", "form", "damping_ratio")
    given = tuple(key for key in keys if getattr(claim, key) is not None)
    if given not in FIELDS[claim.claim]:
        raise InputError(
            f"the claim {claim.claim} needs {' and '.join(FIELDS[claim.claim][0])}, "
            f"but holds {', '.join(given) or 'nothing'}"
        )
    if claim.form not in (None, "mass"):
        raise InputError(f"the form is {claim.form!r}, but the only form is mass")
    if claim.ignore_feedthrough and (claim.claim != "h2" or system.dt is not None):
        raise InputError("ignore_feedthrough belongs only to an h2 claim in continuous time")
    rate = _number(claim.rate, "rate")
    if rate > 0 if claim.claim == "unstable" else rate < 0:
        raise InputError(f"with rate {rate:g}, the claim {claim.claim} says nothing of this model")
    if rate and (claim.P_low_rank or claim.Q_low_rank):
        raise InputError("a claim with a low-rank part takes no rate")
    ratio = None if claim.damping_ratio is None else _number(claim.damping_ratio, "damping_ratio")
    if ratio is not None and not (0 <= ratio < 1 and system.dt is None):
        raise InputError("damping_ratio must be from 0 to below 1, and in continuous time")
    order_of_Q = system.states if ratio is None else 2 * system.states
    return Claim(
        claim.claim,
        P=None if claim.P is None else _symmetric(claim.P, "P", system.states),
        Q=None if claim.Q is None else _symmetric(claim.Q, "Q", order_of_Q),
        upper=None if claim.upper is None else _norm(claim.upper, "upper"),
        lower=None if claim.lower is None else _norm(claim.lower, "lower"),
        x=None if claim.x is None else _vector(claim.x, system.states),
        rate=rate,
        form=claim.form,
        ignore_feedthrough=bool(claim.ignore_feedthrough),
        damping_ratio=ratio,
        P_low_rank=claim.P_low_rank and _low_rank(claim.P_low_rank, "P", system, claim.claim),
        Q_low_rank=claim.Q_low_rank and _low_rank(claim.Q_low_rank, "Q", system, claim.claim),
    )


def _low_rank(part: LowRank, name: str, system: System, kind: str) -> LowRank:
    states, inputs = system.states, system.inputs if kind == "hinf" else 0
    Z = as_dense(part.factor, f"{name}_factor")
    if not states or Z.ndim != 2 or len(Z) != states:
        raise InputError(f"{name}_factor has shape {Z.shape}, but the model has {states} states")
    slack = as_dense(part.slack, f"{name}_slack")
    if slack.shape != (states + inputs,) or not np.all(slack > 0):
        raise InputError(f"{name}_slack must hold {states + inputs} positive numbers")
    if part.base is not None and part.form is None and part.weight is None:
        return LowRank(Z, slack, _symmetric(part.base, f"{name}_base", states))
    known = ("mass",) if kind == "hinf" else ("mass", "stiffness")
    if part.base is not None or part.form not in known:
        raise InputError(
            f"{name}_factor needs either {name}_base, or else {name}_weight and a {name}_form "
            f"of {' or '.join(known)}"
        )
    if (weight := _number(part.weight, f"{name}_weight")) <= 0:
        raise InputError(f"{name}_weight is not positive")
    return LowRank(Z, slack, form=part.form, weight=weight)


def well_formed_frame(system: System, frame: Frame) -> Frame:
    """Likewise for a frame, on the user's own model."""
    parts: dict[str, Any] = {}
    for name in ("drift", "conserved"):
        keys = (name, f"{name}_references", f"{name}_chain")
        if _together(frame, *keys):
            V, N = (_matrix(getattr(frame, key), key) for key in keys[::2])
            references = _indices(getattr(frame, keys[1]), keys[1], 0, system.states)
            modes = V.shape[1]
            if (V.shape[0], *references.shape, *N.shape) != (system.states, modes, modes, modes):
                raise InputError(f"the sizes of {', '.join(keys)} do not fit the model")
            if len(set(references)) < modes or sp.tril(N).nnz:
                raise InputError(f"{name} needs distinct references and a strictly upper chain")
            parts |= dict(zip(keys, (V, references, N), strict=True))
    needs_pole = bool(parts)
    if frame.steps is not None:
        parts["steps"] = steps = _indices(frame.steps, "steps", -1, system.states)
        if steps.shape[1:] != (2,) or np.any(steps[:, 0] < 0):
            raise InputError("each of the steps must be a row and a column")
        if np.sum(steps < 0) > system.states:
            raise InputError("the steps differentiate more equations than the model has")
        needs_pole |= bool(np.any(steps < 0))
    if needs_pole != (frame.pole is not None):
        raise InputError("a frame needs a pole if it has drift or differentiates, and only then")
    if needs_pole:
        parts["pole"] = pole = _number(frame.pole, "pole")
        if not (pole < 0 if system.dt is None else abs(pole) < 1):
            raise InputError("the frame's pole is not stable")
    if _together(frame, "W", "T"):
        parts |= {key: _matrix(getattr(frame, key), key) for key in ("W", "T")}
    return Frame(**parts)


def _together(frame: Frame, *keys: str) -> bool:
    given = {getattr(frame, key) is not None for key in keys}
    if len(given) > 1:
        raise InputError(f"a frame holds all of {', '.join(keys)}, or none")
    return given.pop()


def _indices(values: Any, name: str, first: int, count: int) -> np.ndarray:
    values = as_array(values, name)
    if values.dtype.kind not in "iu" or np.any((values < first) | (values >= count)):
        raise InputError(f"{name} must hold indices of the model's {count} variables")
    return values.astype(np.int64)


def is_symmetric(M: Sparse) -> bool:
    return (M != M.T).nnz == 0


def _number(value: Any, name: str) -> float:
    try:
        # NumPy would round its own integers before it compares them with a double.
        value = operator.index(value) if isinstance(value, Integral) else value
        if isinstance(value, Real) and math.isfinite(value) and float(value) == value:
            return float(value)
    except (OverflowError, TypeError):  # NumPy counts a span of time as an integer
        pass
    raise InputError(f"{name} is not a finite double-precision number")


def _norm(value: Any, name: str) -> float:
    number = _number(value, name)
    if number < 0:
        raise InputError(f"{name} is negative")
    return number


def _vector(x: Any, states: int) -> np.ndarray:
    if np.shape(x) != (states,):
        raise InputError(f"x has shape {np.shape(x)}, but the model has {states} states")
    return as_sparse(np.reshape(x, (1, states)), "x").toarray()[0]


def _matrix(M: Any, name: str) -> Sparse:
    if sp.issparse(M):
        _require_sound_indices(M if M.format == "csr" else M.tocsr(), name)
    return as_sparse(M, name)


def _symmetric(M: Any, name: str, states: int) -> Sparse:
    M = _matrix(M, name)
    if M.shape != (states, states):
        raise InputError(f"{name} is {M.shape[0]}x{M.shape[1]}, but the model has {states} states")
    if not is_symmetric(M):
        raise InputError(f"{name} is not exactly symmetric")
    return M


def _require_sound_indices(M: Sparse, name: str) -> None:
    """SciPy trusts CSR indices, and would add up repeated entries with rounding."""
    try:
        if np.any(np.diff(M.indptr) < 0):
            raise ValueError("indptr decreases")
        marks = np.ones(len(M.data), dtype=bool)
        pattern = sp.csr_array((marks, M.indices, M.indptr), shape=M.shape, copy=True)
        pattern.check_format(full_check=True)
    except ValueError as error:
        raise InputError(f"{name} is not a valid CSR matrix: {error}") from error
    pattern.sum_duplicates()
    if pattern.nnz != len(M.data):
        raise InputError(f"{name} lists an entry more than once")
