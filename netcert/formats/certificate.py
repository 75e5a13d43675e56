"""The certificate file: a claim and the digest of its model, as an NPZ that NumPy alone reads."""

import re
from dataclasses import dataclass, field, fields
from typing import Any, get_args

import numpy as np
import scipy.sparse as sp

from netcert.errors import InputError
from netcert.files import PathLike
from netcert.formats.limits import require_version
from netcert.formats.messages import dimensions, in_file, listed, quoted, suggestion
from netcert.formats.npz.archive import Archive, write_archive
from netcert.formats.sparse import require_distinct
from netcert.model import Sparse, System, as_sparse
from netcert.model.matrices import as_dense
from netcert.proof.claim import Claim, Frame, Kind, LowRank

# Format 2 adds frames, the damping ratio, low-rank parts and the mass form in discrete time.
PLAIN_FORMAT, FRAMED_FORMAT = 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Claim):
    """A claim about one model, with the matrices that prove it. `netcert.verify` checks it."""

    system_sha256: str = ""
    # Neither the claim nor the digest tells the kind of time, on which the format depends.
    _is_sampled: bool = field(default=False, kw_only=True)

    @classmethod
    def of(cls, claim: Claim, system: System) -> "Certificate":
        values = {each.name: getattr(claim, each.name) for each in fields(Claim)}
        return cls(**values, system_sha256=system.sha256, _is_sampled=system.dt is not None)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read a certificate file. This checks its form, not its claim."""
        with in_file(path):
            archive = Archive(path)
            if "claim" not in archive.names:
                raise InputError("this is not a certificate: it has no array named claim")
            require_version(version := archive.number("format"), newest=FRAMED_FORMAT)
            readers = _READERS if version == PLAIN_FORMAT else _READERS | _LATER_READERS
            keys = [key for key in archive.matrix_names() if key != "format"]
            for key in keys:
                if key not in readers:
                    raise InputError(f"unknown key {quoted(key)}. {suggestion(key, readers)}")
            values = {key: readers[key](archive, key) for key in keys}
            frame = Frame(**{each.name: values.pop(each.name, None) for each in fields(Frame)})
            values |= {f"{name}_low_rank": _low_rank(values, name) for name in "PQ"}
            certificate = cls(**values, frame=None if version == PLAIN_FORMAT else frame)
            _require_complete(certificate)
        return certificate

    def save(self, path: PathLike) -> None:
        """Write the certificate as an NPZ file, whole or not at all."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {key: values[key] or None for key in ("rate", "ignore_feedthrough")}
        later = [values.pop(key) for key in ("frame", "P_low_rank", "Q_low_rank")]
        is_sampled_mass = values.pop("_is_sampled") and self.form is not None
        is_plain = not (any(later) or is_sampled_mass) and self.damping_ratio is None
        for name, part in (("P", self.P_low_rank), ("Q", self.Q_low_rank)):
            values |= {f"{name}_{key}": value for key, value in vars(part).items()} if part else {}
        values |= vars(self.frame) if self.frame else {}
        write_archive(path, {"format": PLAIN_FORMAT if is_plain else FRAMED_FORMAT} | values)

    def __repr__(self) -> str:
        shown = {key: getattr(self, key) for key in ("lower", "upper", "form", "damping_ratio")}
        shown["rate"] = self.rate or None
        shown["drifting_modes"] = (self.frame and self.frame.modes) or None
        details = "".join(f", {key}={value}" for key, value in shown.items() if value is not None)
        return f"<Certificate {self.claim!r}{details}, model {self.system_sha256[:12]}>"


def _low_rank(values: dict[str, Any], name: str) -> LowRank | None:
    """Take the keys of the low-rank form of P or Q out of those that were read."""
    parts = {each.name: values.pop(f"{name}_{each.name}", None) for each in fields(LowRank)}
    if all(part is None for part in parts.values()):
        return None
    for key in ("factor", "slack"):
        if parts[key] is None:
            raise InputError(f"{name}_{key} is missing, which a low-rank {name} needs")
    return LowRank(**parts)


def _matrix(archive: Archive, key: str) -> Sparse:
    stored = archive.matrix(key)
    if sp.issparse(stored):
        require_distinct(sp.coo_array(stored), key)
    return as_sparse(stored, key)


def _square_matrix(archive: Archive, key: str) -> Sparse:
    matrix = _matrix(archive, key)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{key} is {dimensions(matrix.shape)}, but it must be square")
    return matrix


def _vector(archive: Archive, key: str) -> np.ndarray:
    values = archive.array(key)
    if sum(side != 1 for side in values.shape) > 1:
        raise InputError(f"{key} is {dimensions(values.shape)}, but it must be a vector")
    return as_sparse(values.reshape(1, values.size), key).toarray().ravel()


def _number(archive: Archive, key: str) -> float:
    """Never rounded, or the check would accept another bound than the one that the file states."""
    number = archive.number(key)
    as_dense(archive.array(key), key)
    return number


def _flag(archive: Archive, key: str) -> bool:
    value = archive.array(key)
    if value.size != 1 or value.dtype.kind not in "biu":
        raise InputError(f"{key} must be true or false")
    return bool(value.item())


_READERS: dict[str, Any] = {
    "claim": Archive.text,
    "P": _square_matrix,
    "upper": _number,
    "rate": _number,
    "x": _vector,
    "lower": _number,
    "Q": _square_matrix,
    "form": Archive.text,
    "ignore_feedthrough": _flag,
    "system_sha256": Archive.text,
}
_LATER_READERS: dict[str, Any] = {
    **dict.fromkeys(("damping_ratio", "pole"), _number),
    **dict.fromkeys(("drift", "drift_chain", "conserved", "conserved_chain", "W", "T"), _matrix),
    **dict.fromkeys(("drift_references", "conserved_references", "steps"), Archive.array),
    **dict.fromkeys(("P_factor", "Q_factor"), Archive.array),
    **dict.fromkeys(("P_slack", "Q_slack"), _vector),
    **dict.fromkeys(("P_base", "Q_base"), _square_matrix),
    **dict.fromkeys(("P_form", "Q_form"), Archive.text),
    **dict.fromkeys(("P_weight", "Q_weight"), _number),
}


def _require_complete(certificate: Certificate) -> None:
    claim = certificate.claim
    if claim not in get_args(Kind):
        raise InputError(f"claim is {quoted(claim)}, but must be one of {listed(get_args(Kind))}")
    if certificate.form not in (None, "mass"):
        raise InputError(f"form is {quoted(str(certificate.form))}, but the only form is 'mass'")
    if not re.fullmatch(r"[0-9a-f]{64}", certificate.system_sha256):
        raise InputError("system_sha256 is missing, or is not 64 hexadecimal digits")
    needed = {"stable": ["P"], "unstable": ["P", "x"]}.get(claim, ["P", "upper"])
    given = {key.removesuffix("_low_rank") for key, v in vars(certificate).items() if v is not None}
    if claim == "h2" and given & {"Q", "lower"}:
        needed = ["Q", "lower", *(needed if given & {"P", "upper"} else [])]
    for key in needed:
        if key not in given and not (key == "P" and certificate.form):
            raise InputError(f"{key} is missing, which the claim {claim!r} needs")
