"""Column generation along one of a model's sets."""

from collections.abc import Callable
from functools import partial

from orlop.backends.solver import SolverLike, solver_name
from orlop.decomposition.column_generation.choice import best_partition, decomposable
from orlop.decomposition.column_generation.context import Context
from orlop.decomposition.column_generation.reformulation import Reformulation
from orlop.decomposition.column_generation.tree import Tree
from orlop.decomposition.common.inputs import Executor, Named
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import find_partition, partitions
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective
from orlop.runtime.budget import Budget


@for_one_objective
def column_generation(
    model: Model,
    by: str | Named | None = None,
    pricing: SolverLike | None = None,
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> Solution:
    """Solve a model by Dantzig-Wolfe decomposition and branch and price.

    Each member of the set `by` is a block; by default `ol.structure` chooses the set. `pricing` is a solver
    for the blocks, and may be a heuristic. By default a knapsack is priced by dynamic programming and any
    other block by `solver`, which `workers` or `executor` run in parallel.

    Examples:
        >>> from examples.facility_location.spec import spec
        >>> model = spec.compile("examples/facility_location/data")
        >>> plan = ol.column_generation(model, by="site")
        >>> plan.status, round(plan.objective)
        ('optimal', 17474)
    """
    check_model("column_generation", model)
    if pricing is not None:
        solver_name(pricing)
    partition = best_partition(partitions(model).values()) if by is None else find_partition(model, by, "by")
    run = Run(
        "column_generation",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        workers=workers,
        executor=executor,
        settings={"by": partition and partition.name, "pricing": pricing is not None},
    )
    standing, note, message = Standing(model, run), "", ""
    with run:
        standing.begin(start)
        undecomposed = partial(_undecomposed, standing, run, start)
        why = "No set splits the model into blocks"
        if not decomposable(model):
            why = "The model has no linear form"
        elif partition is not None:
            why = branch_and_price(standing, run, partition, pricing=pricing, when_stalled=undecomposed)
        if not standing.over:
            note, message = f"{why}, so it was solved undecomposed.", undecomposed(None)
    return standing.result(message, note)


def branch_and_price(
    standing: Standing,
    run: Run,
    partition: Partition,
    *,
    solver: SolverLike | None = None,
    pricing: SolverLike | None = None,
    budget: Budget | None = None,
    stop: Callable[[], bool] = bool,
    when_stalled: Callable[[float], object] | None = None,
) -> str:
    """Report each plan and bound to the standing, and prune by its plans, whoever finds them.

    It ends once the standing is over, the budget is spent or `stop()` is true, which is asked between
    solves. Should it end sooner, what it returns says why. The model must be `decomposable`.
    """
    problem = Reformulation(partition, merge=pricing is None)
    blocks = [kind.model for kind in problem.kinds if kind.model is not None]
    if not blocks:
        return f"The model has no rows that belong to one {partition.name}"
    if not all(map(decomposable, blocks)):
        return "The model has a block with no big-M of its own"
    context = Context(problem, standing, run, solver or run.solver, pricing, budget or run.budget, stop)
    Tree(context, when_stalled).search()
    return "Column generation could not settle the model"


def _undecomposed(standing: Standing, run: Run, start: Start, seconds: float | None) -> str:
    """Give the solver the full model, and return what it has to say."""
    limit = run.budget.at_most(seconds)
    found = run.solve(
        standing.model,
        start=standing.plan or start,
        time_limit=limit,
        callback=lambda found: standing.take(found.point, "solver") and standing.over,
    )
    standing.hear(found, "solver")
    return found.message
