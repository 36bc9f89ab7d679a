"""What the drivers do beside the solver, and in which order."""

import contextlib
from dataclasses import replace
from typing import Any

from orlop.backends.registry import is_installed
from orlop.backends.solver import Solver
from orlop.decomposition.auto.cutting import cutting_driver, is_logic
from orlop.decomposition.column_generation.choice import decomposable, like_knapsacks, promising
from orlop.decomposition.column_generation.driver import branch_and_price
from orlop.decomposition.common.relaxation import solve_relaxation
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.structure.partition import Partition
from orlop.decomposition.common.structure.sets import partitions
from orlop.decomposition.fix_and_optimize.driver import search_of
from orlop.decomposition.relax_and_fix.construction import construct, first_plan
from orlop.errors import OrlopError
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget
from orlop.runtime.interrupts import calling_off

# Without a set of periods, building a plan anew is worth its time only while the gap is wider than this.
_WIDE = 0.1
_PATIENCE = 20


def assist(standing: Standing, run: Run, seconds: float, *, beside: bool, free: bool) -> Solution | None:
    """Plan for `seconds`. With the solver `beside` them the drivers never stop, or else when they stall.

    If the choice is `free`, another solver may help. Gives the solution of a linear program, for its duals.
    """
    model, budget = standing.model, Budget(seconds)
    sets = list(partitions(model).values())
    if not model.columns.integer.any():
        found = _cut(standing, run, sets, budget.share(2 if beside else 1))
        return found if standing.over or not beside else _by_interior_point(standing, run)
    if free and is_logic(model) and is_installed("cpsat"):
        _by_propagation(standing, run, budget.share(4))
    if not standing.over:
        _cut(standing, run, sets, budget.share(3))
    if not standing.over and (blocks := promising(model, sets)) is not None:
        _generate_columns(standing, run, blocks, budget)
    else:
        blocks = None
    relaxation = None if standing.over else solve_relaxation(standing, run, budget.share(6).left)
    # Windows in time reach plans that no small change to a fair one does.
    if (standing.gap > _WIDE or any(each.lagged for each in sets)) and not standing.over:
        construct(standing, run, sets, relaxation, budget.share(2).left or 0.0)
    if standing.plan is None and beside and not standing.over:
        with calling_off(lambda: standing.plan is not None):
            first_plan(standing, run, None)
    if standing.plan is not None and not standing.over:
        search = search_of(standing, run, sets, relaxation)
        search.improve(*((run.budget, _PATIENCE) if beside else (budget, _PATIENCE // 3)))
        while beside and not standing.over:
            if blocks is not None:
                branch_and_price(standing, run, blocks, budget=Budget(run.budget.elapsed / 2))
            search.improve(run.budget, _PATIENCE)
    return None


def _cut(standing: Standing, run: Run, sets: list[Partition], budget: Budget) -> Solution | None:
    driver = cutting_driver(standing.model, sets) if decomposable(standing.model) else None
    if driver is None:
        return None
    name = driver.func.__name__

    def take(found: Solution) -> bool:
        # A linear program is not done before it has its duals, so a bound must not settle it early.
        if standing.model.columns.integer.any():
            standing.hear(found, name)
        else:
            standing.take(found.point, name)
        return standing.over

    try:
        found = driver(
            solver=run.solver, time_limit=budget.left, gap=run.gap, start=standing.plan, callback=take
        )
    except OrlopError:
        # The driver does not take this model, and the solver does.
        return None
    run.interrupted |= found.interrupted
    standing.hear(found, name)
    return found


def _by_propagation(standing: Standing, run: Run, budget: Budget) -> None:
    """Where big-M rows leave the relaxation blind, CP-SAT is often quicker by orders of magnitude."""

    def take(found: Solution) -> bool:
        standing.hear(found, "cpsat")
        return standing.over

    # It refuses a model whose variables it cannot show to be integer.
    with contextlib.suppress(OrlopError):
        limits: dict[str, Any] = {"time_limit": budget.left, "start": standing.plan, "callback": take}
        standing.hear(run.solve(standing.model, solver=Solver("cpsat", threads=1), **limits), "cpsat")


def _by_interior_point(standing: Standing, run: Run) -> Solution | None:
    """HiGHS chooses the simplex method, and on a large model the other can be much the faster."""
    solver = run.solver
    if not isinstance(solver, Solver) or solver.name != "highs" or "solver" in (solver.options or {}):
        return None
    found = run.solve(
        standing.model, solver=replace(solver, options={**(solver.options or {}), "solver": "ipm"})
    )
    standing.hear(found, "interior point")
    return found


def _generate_columns(standing: Standing, run: Run, blocks: Partition, budget: Budget) -> None:
    """For as long as it gains: until its tree stalls, or others have found all that is new for a while."""
    if like_knapsacks(blocks):
        # These are priced so quickly that the tree's dives go on finding plans long after it stalls.
        branch_and_price(standing, run, blocks, budget=budget.share(1.6))
        return
    stalls: list[float] = []
    quiet, seen = Budget(None), (standing.value, standing.bound)
    patience = (budget.left or 0.0) / 9
    solver = run.solver.name if isinstance(run.solver, Solver) else ""

    def stop() -> bool:
        nonlocal quiet, seen
        if (standing.value < seen[0] and standing.plan_by != solver) or (
            standing.bound > seen[1] and standing.bound_by != solver
        ):
            quiet = Budget(None)
        seen = standing.value, standing.bound
        return bool(stalls) or quiet.elapsed > patience

    branch_and_price(standing, run, blocks, budget=budget.share(3), stop=stop, when_stalled=stalls.append)
