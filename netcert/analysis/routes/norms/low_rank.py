"""Bounds on the norms of a model with few outputs, from P = ZZ' + P0: when, and with which P0."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from netcert import costs
from netcert.analysis.evidence import Finding
from netcert.analysis.routes.norms import low_rank_growth as growth
from netcert.analysis.routes.norms.low_rank_growth import Progress, most_columns
from netcert.analysis.task import Step, Task
from netcert.analysis.transforms.scaling import evenly_scaled, scaled_to_energy
from netcert.analysis.work import Work
from netcert.model import Sparse, has_mass_matrix
from netcert.numerics.low_rank import adi
from netcert.numerics.low_rank.cover import Form, cover
from netcert.proof.uncertainty import Enclosed

MOST_PORTS = 48
# Blocks of columns in the first step.
FIRST_BLOCKS = 32

Base = Callable[[], tuple[Task, Sparse | Form]]
Run = Callable[[Progress, int], Iterator[Finding]]


def gramian(task: Task) -> Iterator[Step]:
    return _steps(task, "low-rank Gramian", growth.bracket_h2)


def riccati(task: Task) -> Iterator[Step]:
    return _steps(task, "low-rank Riccati equation", growth.bound_hinf)


def is_sure(task: Task) -> bool:
    """With real poles, the columns needed grow only as the logarithm of the stiffness."""
    return _applies(task) and _is_symmetric(task)


def _applies(task: Task) -> bool:
    system = task.goal.frame.system
    ports = max(system.outputs, system.inputs * (task.goal.analysis == "hinf"))
    has_path = system.B.nnz > 0 and system.C.nnz > 0
    return has_path and ports <= MOST_PORTS and FIRST_BLOCKS * system.outputs <= most_columns(task)


def _is_symmetric(task: Task, names: str = "AE") -> bool:
    frame = task.goal.frame
    radii = frame.framing.model.radii if frame.framing else {}
    return all(map(Enclosed(frame.system, radii).has_symmetric, names))


def _steps(task: Task, name: str, run: Run) -> Iterator[Step]:
    """Each step takes up the iteration where the last left it. A P0 that fails gives way."""
    if not _applies(task) or task.goal.is_zero:
        return
    # On a mesh in three dimensions the fill is nearly all of the cost, so it is always counted.
    work = task.goal.work
    work = work if work.counts_fill else replace(work, counts_fill=True)
    yield Step("planning", None, costs.PLANNING * work.entries)
    bases, most, is_hinf = _bases(task), most_columns(task), task.goal.analysis == "hinf"
    progress: Progress | None = None

    def resume(columns: int) -> Iterator[Finding]:
        nonlocal progress
        while progress is None and bases:
            posed, base = bases.pop(0)()
            if found := cover(posed.system, base, is_hinf):
                progress = Progress(posed, adi.transposed_pencil(posed.system), found)
        yield from run(progress, columns) if progress else ["no sparse part outweighs a residual"]

    done, columns = 0, FIRST_BLOCKS * task.system.outputs
    while columns > done and (progress or bases):
        seconds = _solving_seconds(work, columns - done) + growth.checking_seconds(work, columns)
        cost = seconds, costs.LOW_RANK_BYTES * task.system.states * columns
        yield Step(name, partial(resume, columns), *cost, is_decisive=is_sure(task), overrun=2)
        if not (progress and progress.errors):
            return
        done, error = progress.errors[-1]
        if error <= 0:
            progress, done = None, 0
        elif columns <= done and not progress.is_hopeless:
            columns = int(min(progress.needed + 1, 4 * done, most))
        else:
            return


def _bases(task: Task) -> list[Base]:
    """Each P0, the cheapest in the bound first, on a view in which projections stay stable."""

    def of_form(form: Form) -> tuple[Task, Form]:
        return task.on(evenly_scaled(task.view)), form

    def of_anchor() -> tuple[Task, Sparse]:
        posed = task.on(scaled_to_energy(task.view, task.anchor))
        return posed, posed.anchor

    given, has_anchor = task.goal.frame.system, task.evidence().anchor is not None
    bases: dict[Base, bool] = {
        partial(of_form, "stiffness"): task.goal.analysis == "h2" and _is_symmetric(task),
        of_anchor: has_anchor,
        partial(of_form, "mass"): has_mass_matrix(given) and _is_symmetric(task, "E"),
    }
    return [base for base, applies in bases.items() if applies]


def _solving_seconds(work: Work, columns: int) -> float:
    block = costs.LOW_RANK_OVERHEAD + work.seconds(*costs.LOW_RANK_BLOCK)
    return columns * (block / work.system.outputs + costs.LOW_RANK_COLUMN * work.entries)
