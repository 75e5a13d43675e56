"""The sizes of a model, as results and reports give them."""

from netcert.model import System, influence_graph, partition_of
from netcert.result import SystemSummary


def summary_of(system: System) -> SystemSummary:
    return {
        "name": system.name,
        "subsystems": partition_of(system).count,
        "edges": int(influence_graph(system).nnz),
        "states": system.states,
        "inputs": system.inputs,
        "outputs": system.outputs,
        "dt": system.dt,
    }
