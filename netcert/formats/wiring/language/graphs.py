"""The edges or nodes of a graph file, which networkx reads, as the values of a loop's variables."""

import io
import json
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from netcert.errors import InputError
from netcert.formats.messages import listed, quoted, suggestion
from netcert.formats.wiring.language.scope import Cell
from netcert.formats.wiring.language.tables import Row, cell_of


def _gml(nx: Any, text: str) -> Any:
    graph = nx.parse_gml(text, label=None)
    return nx.parse_gml(text) if all("label" in data for _, data in graph.nodes.data()) else graph


def _node_link(nx: Any, text: str) -> Any:
    data = json.loads(text)
    if "adjacency" in data:
        return nx.adjacency_graph(data)
    return nx.node_link_graph(data, edges="links" if "links" in data else "edges")


def _edge_list(nx: Any, text: str) -> Any:
    lines = [line for each in text.split("\n") if (line := each.partition("#")[0].strip())]
    if short := [line for line in lines if len(line.split()) < 2]:
        raise ValueError(f"the line {quoted(short[0])} is no edge")  # networkx would skip it
    return nx.parse_edgelist(lines, create_using=nx.MultiDiGraph)


READERS: dict[str, Callable[[Any, str], Any]] = {
    ".graphml": lambda nx, text: nx.parse_graphml(text),
    ".gexf": lambda nx, text: nx.read_gexf(io.StringIO(text)),
    ".gml": _gml,
    ".json": _node_link,
    ".net": lambda nx, text: nx.parse_pajek(text),
    ".adjlist": lambda nx, text: nx.parse_adjlist(filter(str.strip, text.split("\n"))),
}


def read_graph(text: str, suffix: str) -> Any | None:
    """The graph, or None if this is a table. So is an edge list with no {'weight': 2} in it."""
    is_edge_list = any(line.rstrip().endswith("}") for line in text.rstrip().split("\n")[-2:])
    reader = READERS.get(suffix, _edge_list if is_edge_list else None)
    if reader is None:
        return None
    if "<!ENTITY" in text:
        raise InputError("the file defines XML entities, which netcert does not expand")
    import networkx

    try:
        with warnings.catch_warnings(action="ignore"):
            graph = reader(networkx, text)
    except Exception as error:  # on a damaged file, networkx raises errors of every kind
        cause = ascii(str(error)[:200])[1:-1] or type(error).__name__
        raise InputError(f"networkx cannot read this as a graph: {cause}") from None
    if not graph:
        raise InputError("the graph has no nodes")
    return graph


def edges_of(graph: Any, variables: Sequence[str]) -> list[Row]:
    if len(variables) < 2:
        raise InputError(
            "an edge has two ends, as in `for a, b in FILE`. For the nodes, write "
            "`for a in nodes of FILE`"
        )
    items = [((a, b), data) for a, b, data in graph.edges(data=True)]
    return _rows(items, variables[2:], "edge", graph.graph.get("edge_default"))


def nodes_of(graph: Any, variables: Sequence[str]) -> list[Row]:
    items = [((node,), data) for node, data in graph.nodes(data=True)]
    return _rows(items, variables[1:], "node", graph.graph.get("node_default"))


def _rows(items: list[Any], wanted: Sequence[str], kind: str, defaults: Any) -> list[Row]:
    """Attributes are taken by name. A lone variable of any name takes a lone weight."""
    defaults = defaults if isinstance(defaults, dict) else {}
    known = {str(key) for _, data in items for key in data} | set(map(str, defaults))
    is_lone = len(wanted) == 1 and wanted[0] not in known
    if kind == "edge" and is_lone and known - {"id"} == {"weight"}:
        wanted = ["weight"]
    rows: list[Row] = []
    for ends, data in items:
        values = [*ends, *(data.get(name, defaults.get(name)) for name in wanted)]
        for name, value in zip(wanted, values[len(ends) :], strict=True):
            if value is None:
                hint = "" if name in known else f". {suggestion(name, sorted(known))}"
                raise InputError(f"the {kind} {listed(map(str, ends))} has no {quoted(name)}{hint}")
        rows.append((0, [_cell(value) for value in values]))
    return rows


def _cell(value: Any) -> Cell:
    """The node (0, 1) of a grid becomes the index of node[0,1]."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return cell_of(str(value))
