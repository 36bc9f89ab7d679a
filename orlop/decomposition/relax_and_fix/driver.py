"""Build a plan a few members of a set, or a group of variables, at a time."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.inputs import Executor, Named
from orlop.decomposition.common.relaxation import solve_relaxation
from orlop.decomposition.common.run import Run, pack
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import find_partition, partitions
from orlop.decomposition.common.terms import cuts_terms
from orlop.decomposition.relax_and_fix.by_groups import Groups, Order, named_groups
from orlop.decomposition.relax_and_fix.by_members import build, route, routes
from orlop.decomposition.relax_and_fix.construction import construct, planned_seconds
from orlop.errors import SolverError
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective
from orlop.runtime.budget import Budget

_UNPROVED = "The plan was built a part at a time, so it is not proved optimal."
_UNDECOMPOSED = "No set gave a plan, so the model was solved undecomposed."


@for_one_objective
@cuts_terms
def relax_and_fix(
    model: Model,
    over: str | Named | None = None,
    order: Order | None = None,
    *,
    prove: bool = False,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Solution:
    """Decide a few members of the set `over` at a time, or the groups of variables in `order` in turn.

    What is not yet decided is relaxed, or left out where even the relaxation is too slow. A dead end reopens
    earlier decisions. With neither argument the set is chosen, and several workers each try another.

    The result is "optimal" only if the plan is within `gap` of a bound. With `prove=True` the solver goes on
    from the plan until it is.

    Examples:
        >>> from examples.lot_sizing.spec import spec
        >>> model = spec.compile("examples/lot_sizing/data")
        >>> plan = ol.relax_and_fix(model, over="week")
        >>> plan.bound <= plan.objective
        True
    """
    check_model("relax_and_fix", model)
    if over is not None and order is not None:
        raise SolverError("Give relax_and_fix either over or order, not both.")
    chosen = None if over is None else find_partition(model, over)
    groups = None if order is None else named_groups(model, order)
    limits: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "gap": gap, "threads": threads}
    shown: dict[str, Any] = {"progress": progress, "callback": callback, "checkpoint": checkpoint}
    settings = {"over": None if chosen is None else chosen.name, "order": groups}
    run = Run(
        "relax_and_fix", model, workers=workers, executor=executor, settings=settings, **limits, **shown
    )
    standing, reason, note = Standing(model, run), "", ""
    with run:
        standing.begin(start)
        seconds = planned_seconds(run) * (0.6 if prove else 0.9)
        if run.load("built") or not model.columns.integer.any():
            pass
        elif run.parallel:
            job = _Job(model, solver, run.gap, run.threads, run.budget.share(1 / 0.6 if prove else 1))
            reason = _on_workers(standing, run, job, chosen, groups)
        elif groups is not None:
            reason = _by_groups(standing, run, groups, prove)
        else:
            reason = _by_members(standing, run, chosen, seconds)
        if standing.plan is not None and not run.stopped:
            run.save("built", True)
        asked = (chosen is not None or groups is not None) and model.columns.integer.any()
        if not standing.over and (prove or (standing.plan is None and not asked)):
            note = "" if prove else _UNDECOMPOSED
            found = run.solve(model, start=standing.plan or start, callback=run.relay)
            standing.hear(found, "solver")
            reason = found.message
    return standing.result(_UNPROVED if standing.plan is not None and not note else reason, note)


def _by_groups(standing: Standing, run: Run, groups: list[list[str]], prove: bool) -> str:
    stages = Groups(standing, run, groups)
    reason = stages.build(run.budget.share(1.25 if prove else 1))
    if prove:
        stages.reopen()
    return reason


def _by_members(standing: Standing, run: Run, chosen: Partition | None, seconds: float) -> str:
    budget = Budget(seconds)
    relaxation = solve_relaxation(standing, run, seconds / 8)
    if standing.over:
        return ""
    if chosen is None:
        return construct(standing, run, [*partitions(standing.model).values()], relaxation, budget.left or 0)
    return build(standing, run, route(chosen, relaxation, budget.left or 0.0), budget)


@dataclass(frozen=True, eq=False)
class _Job:
    model: Model
    solver: SolverLike
    gap: float | None
    threads: int | None
    budget: Budget

    def attempt(self, way: dict[str, Any]) -> dict[str, Any]:
        limits: dict[str, Any] = {"time_limit": self.budget.left, "gap": self.gap, "threads": self.threads}
        return pack(relax_and_fix(self.model, solver=self.solver, **way, **limits))


def _on_workers(
    standing: Standing, run: Run, job: _Job, chosen: Partition | None, groups: list[list[str]] | None
) -> str:
    """The stages of one plan must follow each other, so each worker builds a plan of its own."""
    pool, reason = run.pool(partial(lambda given: given, job)), ""
    ways: list[dict[str, Any]] = [{"over": None if chosen is None else chosen.name, "order": groups}]
    if chosen is None and groups is None:
        others = routes(partitions(job.model).values(), None, planned_seconds(run))
        ways += [{"over": each.along.name} for each in others[::-1][: pool.size - 1]]
    for position, record in run.each(pool, _Job.attempt, ways):
        found, over = run.unpack(job.model, record), ways[position]["over"]
        standing.hear(found, "relax_and_fix" if over is None else f"relax_and_fix: {over}")
        reason = reason or found.message
    return reason
