"""What the drivers do beside the solver, and in which order."""

from orlop.decomposition.column_generation.choice import promising
from orlop.decomposition.column_generation.driver import branch_and_price
from orlop.decomposition.common.relaxation import solve_relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import partitions
from orlop.decomposition.fix_and_optimize.driver import search_of
from orlop.decomposition.relax_and_fix.construction import construct, first_plan
from orlop.runtime.budget import Budget
from orlop.runtime.interrupts import calling_off

# Building a plan anew is worth its time only while the gap is wider than this.
_WIDE = 0.02
_PATIENCE = 20


def assist(standing: Standing, run: Run, seconds: float, *, beside: bool) -> None:
    """Plan for `seconds`. With the solver `beside` them the drivers never stop, or else when they stall."""
    model, budget = standing.model, Budget(seconds)
    sets = list(partitions(model).values())
    if (blocks := promising(model, sets)) is not None:
        _generate_columns(standing, run, blocks, budget.share(2.5))
    if standing.over:
        return
    relaxation = solve_relaxation(standing, run, budget.share(6).left)
    if standing.gap > _WIDE and not standing.over:
        construct(standing, run, sets, relaxation, budget.share(2).left or 0.0)
    if standing.plan is None and beside and not standing.over:
        with calling_off(lambda: standing.plan is not None):
            first_plan(standing, run, None)
    if standing.plan is None or standing.over:
        return
    search = search_of(standing, run, sets, relaxation)
    search.improve(*((run.budget, _PATIENCE) if beside else (budget, _PATIENCE // 3)))
    while beside and not standing.over:
        if blocks is not None:
            branch_and_price(standing, run, blocks, budget=Budget(run.budget.elapsed / 2))
        search.improve(run.budget, _PATIENCE)


def _generate_columns(standing: Standing, run: Run, blocks: Partition, budget: Budget) -> None:
    """Until the tree stalls."""
    stalls: list[float] = []
    branch_and_price(
        standing, run, blocks, budget=budget, stop=lambda: bool(stalls), when_stalled=stalls.append
    )
