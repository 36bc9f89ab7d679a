"""What the parts of branch and price share: the problem, the standing, the solvers and the clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from orlop.backends.protocol import DEFAULT_GAP
from orlop.backends.solver import SolverLike
from orlop.backends.solving import solve
from orlop.decomposition.column_generation.reformulation import Reformulation
from orlop.decomposition.common.run import Run, Stopped, unloaded
from orlop.decomposition.common.standing import Standing
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget
from orlop.runtime.interrupts import called_off

NAME = "column_generation"


class Stuck(Exception):
    """A node can be neither solved nor refuted, for numerical trouble."""


@dataclass(frozen=True, eq=False)
class Context:
    """Values and bounds here are in the problem's unit."""

    problem: Reformulation
    standing: Standing
    run: Run
    solver: SolverLike
    pricing: SolverLike | None
    budget: Budget
    stop: Callable[[], bool]

    def check(self) -> None:
        if self.standing.over or self.budget.spent or self.stop() or called_off()():
            raise Stopped

    @property
    def incumbent(self) -> float:
        return self.standing.value / self.problem.unit

    @property
    def noise(self) -> float:
        """A difference of objectives that no solver tells from 0."""
        return 1e-7 * min(1.0, 1 / self.problem.unit)

    def prunes(self, bound: float) -> bool:
        """Whether no plan within this bound is worth finding."""
        if math.isinf(self.incumbent):
            return bound == math.inf
        gap = DEFAULT_GAP if self.run.gap is None else self.run.gap
        return self.proved(bound) >= self.incumbent - gap * abs(self.incumbent)

    def proved(self, bound: float) -> float:
        """The bound rounded up, and made the incumbent's value if only noise parts them."""
        bound = self.problem.rounded(bound)
        near = bound >= self.incumbent - self.noise - 1e-9 * abs(bound) if math.isfinite(bound) else bound > 0
        return max(bound, self.incumbent) if near else bound

    def prove(self, bound: float) -> None:
        value = min(self.proved(bound), self.incumbent) * self.problem.unit
        if value - self.standing.bound > 1e-10 * abs(value) or value == self.standing.value:
            self.standing.prove(self.problem.model.objective.sign * value, NAME)

    def take(self, point: Floats, by: str) -> bool:
        return self.standing.take(self.problem.original(point), f"{NAME}: {by}")

    def solve(self, model: Model, solver: SolverLike, seconds: float | None = None) -> Solution:
        self.check()
        limit = self.budget.at_most(seconds)
        found = solve(
            model, unloaded(solver), time_limit=limit, gap=self.run.gap, threads=self.run.own_threads
        )
        self.run.interrupted |= found.interrupted
        return found
