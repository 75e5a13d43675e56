"""Dymola's `dslin.mat`: ABCD = [A B; C D], the number of states nx, and all names in xuyName."""

import logging
from typing import Any

from netcert.errors import InputError
from netcert.formats.limits import require_shape
from netcert.formats.messages import dimensions
from netcert.formats.npz.archive import single_number
from netcert.formats.request import Request
from netcert.formats.sparse import require_filled
from netcert.formats.variables import Variables, texts_in, value_of
from netcert.model import System, as_sparse
from netcert.model.channels import distinct_names

log = logging.getLogger(__name__)


def system_in(variables: Variables, request: Request) -> System | None:
    header = texts_in(variables, "Aclass")
    if header[:1] == ["Atrajectory"]:
        raise InputError(
            "this is the result of a Modelica simulation, not a linear model. Linearise the model, "
            "and give dslin.mat from Dymola or linearized_model.mo from OpenModelica"
        )
    if not {"ABCD", "nx"} <= set(variables):
        return None
    request.require_only((), "Dymola's linearisation")
    is_transposed = "binTrans" in header
    stored = value_of(variables, "ABCD")
    require_shape(stored.shape, "ABCD")
    require_filled([stored])
    whole: Any = as_sparse(stored.T if is_transposed else stored, "ABCD")
    states = single_number(value_of(variables, "nx"), "nx")
    if not (states.is_integer() and 0 <= states <= min(whole.shape)):
        raise InputError(f"nx is {states:g}, which does not fit ABCD ({dimensions(whole.shape)})")
    n = int(states)
    inputs, outputs = whole.shape[1] - n, whole.shape[0] - n
    names = [] if is_transposed else texts_in(variables, "xuyName")
    if names and len(names) != n + inputs + outputs:
        raise InputError(
            f"xuyName has {len(names)} names, but nx and ABCD make {n} states, {inputs} inputs "
            f"and {outputs} outputs"
        )
    log.warning("ABCD is read as [A B; C D], with nx = %d states", n)
    return System(
        *(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]),
        dt=request.sample_time(None),
        input_names=distinct_names(names[n : n + inputs], inputs, "u"),
        output_names=distinct_names(names[n + inputs :], outputs, "y"),
    )
