"""The pricing problems: each block's cheapest points at given reduced costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.backends.registry import SEARCHES
from orlop.backends.solver import SolverLike, solver_name
from orlop.backends.solving import solve
from orlop.decomposition.benders.linear import homogeneous
from orlop.decomposition.column_generation.knapsack import Knapsack
from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.run import unloaded
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.parts import Objective
from orlop.runtime.budget import Budget


class Task(NamedTuple):
    kind: int
    costs: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Priced:
    """`points` has the cheapest first. `bound` is proved, and is infinite where the block has no point."""

    bound: float
    points: list[Floats] = field(default_factory=list)
    ray: Floats | None = None
    interrupted: bool = False
    cut_short: bool = False


def linear_solver(solver: SolverLike) -> SolverLike:
    """The solver for the linear programs that are no part of the user's model."""
    name = solver_name(solver)
    return "highs" if name is None or name in SEARCHES else unloaded(solver)


def by_dynamic_programming(cases: Sequence[Knapsack], task: Task, count: int) -> Priced:
    points: list[Floats] = []
    least = math.inf
    for case in cases:
        points += case.cheapest(task.costs, task.lower, task.upper, count, least)
        points.sort(key=task.costs.dot)
        least = float(task.costs @ points[0]) if points else least
    return Priced(least, points[:count])


class Pricer:
    """A worker's blocks, each loaded into a solver when it is first needed."""

    def __init__(
        self,
        blocks: Sequence[Model | None],
        solver: SolverLike,
        pricing: SolverLike | None,
        threads: int | None,
    ) -> None:
        self._blocks, self._threads = blocks, threads
        self._solvers = {True: lean(solver, for_bound=True), False: pricing or solver}
        self._linear = linear_solver(solver)
        self._loaded: dict[tuple[int, bool], LiveSolver] = {}

    def price(self, job: tuple[Sequence[Task], bool, float, Budget]) -> list[Priced]:
        """The job says whether `solver` is to be used, and not `pricing`, and the seconds for each task."""
        tasks, exact, seconds, budget = job
        found: list[Priced] = []
        for task in tasks:
            stopped = budget.spent or any(each.interrupted for each in found)
            share = Budget(min(seconds, budget.left or math.inf))
            found.append(Priced(-math.inf) if stopped else self._price(task, exact, share))
        return found

    def _price(self, task: Task, exact: bool, budget: Budget) -> Priced:
        block = self._blocks[task.kind]
        assert block is not None
        if (task.kind, exact) not in self._loaded:
            self._loaded[task.kind, exact] = LiveSolver(block, self._solvers[exact], threads=self._threads)
        live = self._loaded[task.kind, exact]
        live.set_column_bounds(slice(None), task.lower, task.upper)
        live.set_objective(replace(block.objective, coefficients=task.costs))
        found = live.solve(time_limit=budget.left, gap=1e-9)
        if found.status == "infeasible":
            return Priced(math.inf)
        if found.status == "unbounded":
            return self._unbounded(live, task, budget)
        bound = found.objective if found.status == "optimal" and found.bound is None else found.bound
        points = [] if found.point is None else [found.point]
        cut_short = found.status != "optimal" and budget.spent
        return Priced(-math.inf if bound is None else bound, points, None, found.interrupted, cut_short)

    def _unbounded(self, live: LiveSolver, task: Task, budget: Budget) -> Priced:
        """Any point, and the steepest ray of the relaxation, which is a ray of the integer points too."""
        live.set_objective(replace(live.model.objective, coefficients=np.zeros(len(task.costs))))
        somewhere, linear = live.solve(time_limit=budget.left), live.model.linearized().relax()
        lower, upper = np.maximum(homogeneous(task.lower), -1), np.minimum(homogeneous(task.upper), 1)
        rows = linear.rows
        cone = linear.derive(
            columns=replace(linear.columns, lower=lower, upper=upper),
            rows=replace(rows, lower=homogeneous(rows.lower), upper=homogeneous(rows.upper)),
            objectives=(Objective("slope", "minimize", task.costs),),
        )
        steepest = solve(cone, self._linear, time_limit=budget.left, threads=self._threads)
        points = [] if somewhere.point is None else [somewhere.point]
        return Priced(-math.inf, points, steepest.point, somewhere.interrupted or steepest.interrupted)
