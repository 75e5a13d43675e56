"""A screening from its question to its rows."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeAlias

from netcert import files
from netcert.batch.jobs import Job
from netcert.batch.rows import Row
from netcert.batch.run import Machine, share_cores
from netcert.batch.session import Session, certificate_folder, open_session
from netcert.batch.workers import Failure
from netcert.errors import InputError
from netcert.screening import tasks
from netcert.screening.bisection import bisect
from netcert.screening.jobs import ISLANDED_STATUS, Neighbour, ScenarioJob
from netcert.screening.scenarios import (
    MOST_SCENARIOS,
    Outage,
    Ranges,
    Scenario,
    interval_of,
    scenarios_of,
    shortest,
    sweeps_of,
)

log = logging.getLogger(__name__)

# Given how many rows are coming, a function to call with each.
Watcher: TypeAlias = Callable[[int], AbstractContextManager[Callable[[Row], None]]]


@dataclass(frozen=True, repr=False)
class Screening:
    """One row for each scenario, and the exit status of the matching command.

    After `find`, `passes` and `fails` are the closest values of `parameter` on either side.
    """

    rows: list[Row]
    status: int
    parameter: str | None = None
    passes: float | None = None
    fails: float | None = None

    def __repr__(self) -> str:
        found = f", passes={self.passes}, fails={self.fails}" if self.parameter else ""
        return f"<Screening: rows={len(self.rows)}, status={self.status}{found}>"


@contextmanager
def _unwatched(count: int) -> Iterator[Callable[[Row], None]]:
    yield lambda row: None


@dataclass
class Study:
    """`intact` is the job for the model as it stands. `run` fills `scenarios` and the counts."""

    intact: Job
    outages: bool
    table: str | None
    vary: Ranges | None
    find: Ranges | None
    watch: Watcher = _unwatched
    scenarios: list[Scenario] = field(default_factory=list)
    kept: int = 0
    others: int = 0
    _rows: list[Row] = field(default_factory=list)
    _neighbour: Neighbour = field(default_factory=Neighbour)

    def run(
        self,
        output: files.PathLike | None,
        resume: bool,
        certificates: files.PathLike | None,
        jobs: int | None,
        scheduler: str | None,
    ) -> Screening:
        sweeps, interval = sweeps_of(self.vary), interval_of(self.find)
        self._require_sensible(sweeps, interval[0] if interval else None)
        if resume and output is None:
            raise InputError("--resume needs the rows so far; name their file with -o")
        ranges = sweeps | ({interval[0]: list(interval[1:])} if interval else {})
        rows = MOST_SCENARIOS if self.outages else len(scenarios_of(sweeps, []))
        threads = self.intact.options.threads
        with Machine(*share_cores(rows, jobs, threads)) as machine:
            outages = self._survey(machine, ranges)
            if certificates is not None:
                self.intact = replace(self.intact, certificates=certificate_folder(certificates))
            with open_session(machine, scheduler, threads, output, resume, True) as session:
                if interval:
                    found = self._find(session, sweeps, outages, *interval)
                else:
                    self._screen(session, scenarios_of(sweeps, outages))
                    found = Screening(self._rows, _highest(self._rows))
                self.kept, self.others = session.kept, session.others
        return found

    def _require_sensible(self, swept: dict[str, list[float]], sought: str | None) -> None:
        if not (self.outages or swept or sought):
            raise InputError("say what to screen: --outages, --vary or --find")
        if self.table is not None and not self.outages:
            raise InputError("--table says whose rows --outages takes out; give that too")
        if sought in swept:
            raise InputError(f"--vary and --find both name {sought}; choose one")
        path = self.intact.path
        is_stream = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
        if path == "-" or is_stream:
            raise InputError("a screening reads its model many times; save it in a file first")
        self.intact.options.require_applicable(self.intact.analysis)

    def _survey(self, machine: Machine, ranges: dict[str, list[float]]) -> list[Outage]:
        """A model that can be read at neither end is one error, and no row is touched."""
        for end in (0, -1) if ranges else (0,):
            job = self._job(Scenario({name: values[end] for name, values in ranges.items()}))
            question = job.path, job.analysis, job.reading, self.outages, self.table
            found = machine.outcome(machine.submit(job.seconds, tasks.survey, *question))
            if not isinstance(found, Failure):
                return found
        raise _error(found.cause, found.message)

    def _job(self, scenario: Scenario) -> ScenarioJob:
        values = {**(self.intact.set or {}), **scenario.values}
        given: dict[str, Any] = vars(self.intact) | {"set": values or None}
        return ScenarioJob(**given, scenario=scenario, neighbour=self._neighbour)

    def _screen(self, session: Session, scenarios: Sequence[Scenario]) -> list[Row]:
        jobs = [self._job(each) for each in scenarios]
        with self.watch(len(jobs)) as see:
            for row in session.rows(jobs):
                see(row)
        rows = [session.done[job.key] for job in jobs]
        self.scenarios += scenarios
        self._rows += rows
        return rows

    def _find(
        self,
        session: Session,
        sweeps: dict[str, list[float]],
        outages: list[Outage],
        name: str,
        *ends: float,
    ) -> Screening:
        """An outage that islands at both ends is left out, and counts for the status alone.

        Any other outage that islands the network at some value makes that value fail.
        """

        @cache
        def tried(value: float) -> list[tuple[Scenario, Row]]:
            ranges = {name: [value]} | sweeps
            self._survey(session.machine, ranges)
            scenarios = scenarios_of(ranges, outages)
            rows = self._screen(session, scenarios)
            for row in rows:
                if row["error"] not in (None, "timeout"):
                    raise _error(row["error"], f"{row['scenario']}: {row['reason']}")
            return list(zip(scenarios, rows, strict=True))

        def obstacles(value: float) -> list[tuple[Scenario, Row]]:
            return [
                (scenario, row)
                for (scenario, row), is_left_out in zip(tried(value), left_out, strict=True)
                if row["status"] and not (row["islanded"] and is_left_out)
            ]

        left_out = self._always_islanded(session.machine, *map(tried, ends))
        passes, fails = bisect(lambda value: not obstacles(value), *ends)
        if fails is not None and (split := [s for s, row in obstacles(fails) if row["islanded"]]):
            log.warning(
                "%s=%s does not pass: %s islands the network there, though not at every value",
                *(name, shortest(fails), split[0].state),
            )
        status = _highest(self._rows) if passes is None else ISLANDED_STATUS * any(left_out)
        return Screening(self._rows, status, name, passes, fails)

    def _always_islanded(self, machine: Machine, *ends: list[tuple[Scenario, Row]]) -> list[bool]:
        """An end at which the intact network is in more parts says nothing for an outage.

        With all couplings at zero, for one, no outage has anything left to cut off.
        """

        @cache
        def parts(*values: tuple[str, float]) -> list[int]:
            job = self._job(Scenario(dict(values)))
            question = job.path, job.analysis, job.reading, job.options.ignore_drift
            found = machine.outcome(machine.submit(job.seconds, tasks.parts, *question))
            if isinstance(found, Failure):
                raise _error(found.cause, found.message)
            return found

        def is_always(*pair: tuple[Scenario, Row]) -> bool:
            split = [scenario for scenario, row in pair if row["islanded"]]
            whole = [scenario for scenario, row in pair if row["islanded"] is False]
            if split and whole:
                return parts(*whole[0].values.items()) > parts(*split[0].values.items())
            return bool(split)

        return list(map(is_always, *ends))


def _error(cause: str, message: str) -> Exception:
    if cause == "timeout":
        return InputError("the time limit is too short to read the model; raise --time-limit")
    return {"input": InputError, "memory": MemoryError}.get(cause, RuntimeError)(message)


def _highest(rows: list[Row]) -> int:
    return max(row["status"] for row in rows)
