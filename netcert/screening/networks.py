"""A model file, and the outages of the rows of its tables."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from netcert.batch.tasks import loaded
from netcert.errors import InputError
from netcert.formats.messages import listed
from netcert.formats.wiring.language.outages import Use, leaving_out
from netcert.formats.wiring.language.tables import Row
from netcert.model import Sparse, System, influence_graph, subsystem_name
from netcert.result import Analysis
from netcert.screening.scenarios import Outage, shortest


@dataclass(frozen=True)
class Network:
    path: str
    analysis: Analysis
    _intact: dict[str, System] = field(default_factory=dict)  # for the latest parameters alone

    def outages(self, reading: dict[str, Any], table: str | None) -> list[Outage]:
        with leaving_out(None) as tables:
            self.model(reading)
        return [
            Outage(_label(name, position, row), position, name)
            for name in _chosen(tables, table)
            for position, row in enumerate(tables[name].rows)
        ]

    def model(self, reading: dict[str, Any]) -> System:
        return loaded(self.path, self.analysis, reading)

    def under(self, reading: dict[str, Any], outage: Outage, drifts: bool) -> System | str:
        """The model after the outage, or else what that cuts off.

        A part that still drives the others, but no longer hears them, would pass as mere drift.
        """
        if (key := repr(reading)) not in self._intact:
            self._intact.clear()
            self._intact[key] = self.model(reading)
        with leaving_out((outage.table, outage.position)):
            system = self.model(reading)
        for parts_of in (_islands, _roots)[: 1 + drifts]:
            before, after = (_named(each, parts_of) for each in (self._intact[key], system))
            if len(after) > len(before):
                new = [each for each in after if each not in before]
                return listed(sorted(new, key=len)[0])
        return system

    def parts(self, reading: dict[str, Any], drifts: bool) -> list[int]:
        """How many parts the intact model has, by each measure that `under` applies."""
        system = self.model(reading)
        return [len(_named(system, parts_of)) for parts_of in (_islands, _roots)[: 1 + drifts]]


def _chosen(tables: dict[str, Use], table: str | None) -> list[str]:
    """Tables of links go before those that also make subsystems."""
    if table is not None:
        if os.path.normpath(table) not in tables:
            raise InputError(f"--table is {table}, but the loops read {listed(tables) or 'none'}")
        return [os.path.normpath(table)]
    linking = [name for name, use in tables.items() if use.parts & {"wires", "edges"}]
    links = [name for name in linking if "subsystems" not in tables[name].parts]
    if not links and len(linking) > 1:
        raise InputError(f"say with --table whose rows to take out: {listed(linking)}")
    return links or linking


def _label(table: str, position: int, row: Row) -> str:
    line, cells = row
    ends = "-".join(each if isinstance(each, str) else shortest(each) for each in cells[:2])
    return f"{table}:{line or position + 1} {ends}"


def _named(system: System, parts_of: Any) -> list[list[str]]:
    parts: dict[int, list[str]] = {}
    for node, part in enumerate(parts_of(influence_graph(system)).tolist()):
        if part >= 0 and (system.state_sizes is None or system.state_sizes[node]):
            parts.setdefault(part, []).append(subsystem_name(system, node))
    return list(parts.values())


def _islands(graph: Sparse) -> np.ndarray:
    return connected_components(graph, directed=False)[1]


def _roots(graph: Sparse) -> np.ndarray:
    """The strong component of each node, or -1 if another component drives it."""
    parts = connected_components(graph, connection="strong")[1]
    targets, sources = (parts[each] for each in graph.nonzero())
    return np.where(np.isin(parts, targets[targets != sources]), -1, parts)
