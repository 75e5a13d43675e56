"""What a worker process does for a screening. Numerical libraries load only there."""

import hashlib
import os
import pickle
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netcert.batch.tasks import Answer, Model, answer_of, packed
from netcert.errors import InputError
from netcert.options import Options
from netcert.result import Analysis
from netcert.screening.scenarios import Outage

if TYPE_CHECKING:
    from netcert.screening.cases import Case
    from netcert.screening.networks import Network


@dataclass(frozen=True)
class Split(Model):
    """In place of a model that an outage has split."""

    cut_off: str


@dataclass(frozen=True)
class Shared(Answer):
    """With its pickled certificate, for the next scenario, and whether the last one's served."""

    proof: bytes | None
    was_served: bool


def survey(
    path: str, analysis: Analysis, reading: dict[str, Any], outages: bool, table: str | None
) -> list[Outage]:
    """List the outages, if those are wanted."""
    from netcert.screening.cases import Case

    source = _source(path, analysis)
    if isinstance(source, Case):
        source.note_assumptions(reading)
    source.model(reading)
    found = source.outages(reading, table) if outages else []
    if outages and not found:
        raise InputError(
            f"{path}: there is nothing to take out. --outages needs a model whose wires or edges "
            "loop over a table, as in `for a, b in lines.csv`, or a MATPOWER case itself, not a "
            "model generated from it"
        )
    return found


def parts(path: str, analysis: Analysis, reading: dict[str, Any], drifts: bool) -> list[int]:
    """Only for a model file: no parameter changes the islands of a case."""
    from netcert.screening.networks import Network

    return Network(path, analysis).parts(reading, drifts)


def read(
    path: str, analysis: Analysis, reading: dict[str, Any], outage: Outage | None, drifts: bool
) -> Model:
    source = _source(path, analysis)
    found = source.under(reading, outage, drifts) if outage else source.model(reading)
    if isinstance(found, str):
        return Split(hashlib.sha256(found.encode()).hexdigest(), b"", found)
    return packed(found)


def analyse(
    pickled: bytes,
    name: Analysis,
    options: Options,
    with_certificate: bool,
    neighbour: bytes | None,
    shares: bool,
) -> Shared:
    from netcert import analysis
    from netcert.analysis.routes.neighbour import METHOD, NEIGHBOUR

    token = NEIGHBOUR.set(pickle.loads(neighbour) if neighbour else None)
    try:
        result = analysis.analyse(pickle.loads(pickled), name, options)
    finally:
        NEIGHBOUR.reset(token)
    answer = answer_of(result, with_certificate)
    proof = pickle.dumps(result.certificate) if shares and result.status == 0 else None
    tries = [each for each in result.attempts if each["method"].startswith(METHOD)]
    was_served = any(each["outcome"] == "stable" for each in tries)
    return Shared(answer.result, answer.certificate, proof, was_served)


def _source(path: str, analysis: Analysis) -> "Case | Network":
    return _opened(path, analysis, os.stat(path).st_mtime_ns if os.path.exists(path) else 0)


@lru_cache(maxsize=1)
def _opened(path: str, analysis: Analysis, version: int) -> "Case | Network":
    """Parsing a case takes longer than analysing it, so each worker does that once."""
    from netcert.formats.matlab.matpower import read_case
    from netcert.screening.cases import Case, is_case
    from netcert.screening.networks import Network

    file = Path(path)
    return Case(file, read_case(file)) if is_case(file) else Network(path, analysis)
