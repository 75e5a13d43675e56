"""What a claim must hold before its inequalities mean anything."""

import math
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.model import Sparse, System, as_sparse
from netcert.proof.claim import Claim

# A field that the check would not look at is refused, lest a reader take it for proved.
FIELDS: dict[str, list[tuple[str, ...]]] = {
    "stable": [("P",), ("form",)],
    "unstable": [("P", "x")],
    "h2": [("P", "upper"), ("P", "upper", "Q", "lower"), ("Q", "lower")],
    "hinf": [("P", "upper")],
}


def well_formed(system: System, claim: Claim) -> Claim:
    """A private copy of the claim in finite doubles. Raises InputError with the first flaw."""
    if claim.claim not in FIELDS:
        raise InputError(f"the claim is {claim.claim!r}, not one of {', '.join(FIELDS)}")
    keys = ("P", "upper", "Q", "lower", "x", "form")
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
    return Claim(
        claim.claim,
        P=None if claim.P is None else _symmetric(claim.P, "P", system.states),
        Q=None if claim.Q is None else _symmetric(claim.Q, "Q", system.states),
        upper=None if claim.upper is None else _norm(claim.upper, "upper"),
        lower=None if claim.lower is None else _norm(claim.lower, "lower"),
        x=None if claim.x is None else _vector(claim.x, system.states),
        rate=rate,
        form=claim.form,
        ignore_feedthrough=bool(claim.ignore_feedthrough),
    )


def is_symmetric(M: Sparse) -> bool:
    return (M != M.T).nnz == 0


def _number(value: Any, name: str) -> float:
    try:
        if isinstance(value, Real) and math.isfinite(value) and float(value) == value:
            return float(value)
    except OverflowError:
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


def _symmetric(M: Any, name: str, states: int) -> Sparse:
    if sp.issparse(M):
        _require_sound_indices(M if M.format == "csr" else M.tocsr(), name)
    M = as_sparse(M, name)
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
