"""A wired network as one model, with a block of the partition for each subsystem that has states.

The signals are the subsystems' inputs, their outputs, and the network's outputs. Each is a
combination of signals, states, rates of states and external inputs, in that order of columns.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from netcert.formats import network
from netcert.formats.wiring import feedthrough
from netcert.formats.wiring.posedness import well_posed_loops
from netcert.formats.wiring.wires import Wires
from netcert.model import Sparse

_AXES = network.AXES | {"R": network.AXES["C"], "direct": network.AXES["D"]}


def assembled(wires: Wires) -> tuple[dict[str, Any], list[list[str]]]:
    """The arguments for `System`, and the signals of each feedthrough loop."""
    parts = wires.subsystems.parts
    placed, sizes = network.side_by_side(parts, wires.subsystems.edges, _AXES)
    own = {key: matrix.tocsr() for key, matrix in placed.items()}
    for matrix in own.values():
        matrix.eliminate_zeros()
    n, inputs, outputs = sizes.sum(axis=1).tolist()
    names = [*wires.inputs, *wires.outputs, *wires.results]
    count = len(names)
    to_inputs, to_results = _combinations(wires, first_external=count + 2 * n)

    def equations(D: Sparse) -> Sparse:
        gap, rest = (sp.csr_array((outputs, w)) for w in (count - inputs, len(wires.external)))
        to_outputs = sp.hstack([D, gap, own["C"], own["R"], rest])
        return sp.csr_array(sp.vstack([to_inputs, to_outputs, to_results], format="csr"))

    loops = well_posed_loops(wires, names, own["direct"], lambda D: equations(D)[:, :count])
    fan_out = np.bincount(own["B"].indices, minlength=count)
    # C cannot read a rate, so an output that does is a variable with an equation of its own.
    forced = feedthrough.Forced(range(inputs + outputs, count), range(count + n, count + 2 * n))
    with np.errstate(all="ignore"):  # System refuses what has overflowed
        found = feedthrough.solved(
            equations(own["D"]), fan_out, own["A"].nnz + own["B"].nnz, forced
        )
        matrices = _closed(own, found, inputs, outputs)
    owners = _owners(wires, sizes[0], found)
    channels = {"input_names": list(wires.external), "output_names": list(wires.results)}
    return _partitioned(matrices, owners, [part.name for part in parts]) | channels, loops


def _combinations(wires: Wires, first_external: int) -> tuple[Sparse, Sparse]:
    """The rows of the subsystems' inputs, and those of the network's outputs."""
    inputs, outputs = len(wires.inputs), len(wires.outputs)
    columns: dict[str, int] = {}
    for names, first in (  # where two signals have one name, it means the later
        (wires.results, inputs + outputs),
        (wires.inputs, 0),
        (wires.outputs, inputs),
        (wires.external, first_external),
    ):
        columns |= {name: first + k for k, name in enumerate(names)}
    sums = [*(wires.wired[name] for name in wires.inputs), *wires.results.values()]
    rows = [{columns[name]: gain for name, gain in each.terms.items() if gain} for each in sums]
    matrix = feedthrough.matrix_of_terms(rows, first_external + len(wires.external))
    matrix.sort_indices()
    return matrix[:inputs], matrix[inputs:]


def _closed(
    own: dict[str, Sparse], found: feedthrough.Solution, inputs: int, outputs: int
) -> dict[str, Sparse]:
    """The matrices, for the states and then the kept signals."""
    count, n, kept = found.values.shape[0], own["A"].shape[0], len(found.kept)
    variables = np.concatenate([count + np.arange(n), found.kept])
    drive = sp.csr_array(sp.vstack([own["B"] @ found.values[:inputs], found.equations]))
    results, nothing = found.values[inputs + outputs :], sp.csr_array((kept, kept))
    rates = sp.hstack([drive[:, count + n : count + 2 * n], sp.csr_array((n + kept, kept))])
    return {
        "A": sp.block_diag([own["A"], nothing - sp.diags_array(np.ones(kept))])
        + drive[:, variables],
        "B": drive[:, count + 2 * n :],
        "C": results[:, variables],
        "D": results[:, count + 2 * n :],
        "E": sp.block_diag([own["E"], nothing]) - rates,
    }


def _owners(wires: Wires, state_sizes: np.ndarray, found: feedthrough.Solution) -> np.ndarray:
    """The subsystem of each variable. An output of the network goes with the last that it reads."""
    states = np.repeat(np.arange(len(state_sizes)), state_sizes)
    ports = np.array([*wires.inputs.values(), *wires.outputs.values()], dtype=np.intp)
    results, external = (np.zeros(len(each), np.intp) for each in (wires.results, wires.external))
    of_column = np.concatenate([ports, results, states, states, external])
    last, entries = np.zeros(len(found.kept), np.intp), found.equations.tocoo()
    np.maximum.at(last, entries.row, of_column[entries.col])
    return np.concatenate([states, np.where(found.kept < len(ports), of_column[found.kept], last)])


def _partitioned(whole: dict[str, Sparse], owners: np.ndarray, names: list[str]) -> dict[str, Any]:
    if not owners.size:
        return {"D": whole["D"]}
    order = np.argsort(owners, kind="stable")
    present, labels, sizes = np.unique(owners[order], return_inverse=True, return_counts=True)
    A, E = (sp.csr_array(whole[key])[order][:, order] for key in "AE")
    B, C = whole["B"][order], whole["C"][:, order]
    parts = {"A": A, "B": B, "C": C, "D": whole["D"], "E": E}
    parts |= {"state_sizes": sizes, "names": [names[k] for k in present]}
    input_sizes, output_sizes = (_channel_sizes(M, labels) for M in (sp.csr_array(B.T), C))
    if input_sizes is None or output_sizes is None:
        return parts
    return parts | {"input_sizes": input_sizes, "output_sizes": output_sizes}


def _channel_sizes(rows: Sparse, labels: np.ndarray) -> np.ndarray | None:
    """How many channels each subsystem has, if each has one subsystem and they come in order."""
    lengths, owners = np.diff(rows.indptr), labels[rows.indices]
    if not lengths.all():
        return None
    first = owners[rows.indptr[:-1]]
    if np.any(owners != np.repeat(first, lengths)) or np.any(np.diff(first) < 0):
        return None
    return np.bincount(first, minlength=labels[-1] + 1)
