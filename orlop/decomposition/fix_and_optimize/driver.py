"""Improve a plan by freeing a part of it at a time."""

from typing import Any

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.inputs import Executor, Named
from orlop.decomposition.common.relaxation import Relaxation, solve_relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import find_partition, partitions
from orlop.decomposition.common.terms import cuts_terms
from orlop.decomposition.fix_and_optimize.neighbourhoods import Neighbourhoods, worth_freeing
from orlop.decomposition.fix_and_optimize.search import Search
from orlop.decomposition.relax_and_fix.construction import (
    construct,
    first_plan,
    planned_seconds,
)
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

_PATIENCE = 20


@for_one_objective
@cuts_terms
def fix_and_optimize(
    model: Model,
    over: str | Named | None = None,
    start: Start = None,
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Solution:
    """Free some members of the set `over`, hold the rest of the plan, solve, and do so again.

    With no `over` it tries each set, and the columns on which the relaxation and the plan differ, and learns
    which pay. With no feasible `start` it builds one, as `relax_and_fix` does. It ends at the time limit, at
    a proof, or with no time limit after 20 large subproblems in a row that gain nothing.

    Examples:
        >>> from examples.facility_location.spec import spec
        >>> model = spec.compile("examples/facility_location/data")
        >>> everywhere = ol.solve(model.fix({"open": 1}))
        >>> ol.fix_and_optimize(model, start=everywhere).objective < everywhere.objective
        True
    """
    check_model("fix_and_optimize", model)
    chosen = None if over is None else find_partition(model, over)
    limits: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "gap": gap, "threads": threads}
    shown: dict[str, Any] = {"progress": progress, "callback": callback, "checkpoint": checkpoint}
    run = Run("fix_and_optimize", model, workers=workers, executor=executor, **limits, **shown)
    standing = Standing(model, run)
    message = f"No better plan was found in {_PATIENCE} neighbourhoods in a row, but nothing is proved."
    with run:
        standing.begin(start)
        sets = list(partitions(model).values())
        if not model.columns.integer.any():
            standing.hear(run.solve(model), "solver")
        relaxation = None if standing.over else solve_relaxation(standing, run, planned_seconds(run) / 6)
        if standing.plan is None and not standing.over:
            construct(standing, run, sets, relaxation, planned_seconds(run) / 3)
        if standing.plan is None and not standing.over:
            message = first_plan(standing, run, start).message
        if standing.plan is not None and not standing.over:
            search = search_of(standing, run, sets if chosen is None else chosen, relaxation)
            search.improve(run.budget, _PATIENCE if time_limit is None else None)
    return standing.result(message)


def search_of(
    standing: Standing, run: Run, over: Partition | list[Partition], relaxation: Relaxation | None
) -> Search:
    """The search over one set, or over whichever of several are worth it."""
    open_choice = isinstance(over, list)
    sets = worth_freeing(over) if isinstance(over, list) else [over]
    neighbourhoods = Neighbourhoods(standing.model, relaxation).along(sets, guided=open_choice)
    return Search(standing, run, neighbourhoods, min(max(planned_seconds(run) / 40, 0.5), 5.0))
